import type { IncomingMessage } from 'node:http';
import { isReadMethod } from '../coinbase/endpoints.js';
import type { Config } from '../config/config.js';
import { checkJsonSyntax, isRecord, MAX_PARSED_BODY_BYTES, parseJson } from '../json/parse.js';
import { dropByteOrderMark, isPlainUtf8, TextError } from '../text.js';
import type { CallView } from './request/call.js';
import { ProxyError } from './request/errors.js';

const refuse = (message: string): ProxyError => new ProxyError('invalid_body', message);
const compressed = (): ProxyError =>
  refuse('The body is compressed. Send it as plain JSON, with no Content-Encoding.');

/** Reads the body into `call.body` and checks that it is JSON. It is never serialised again. */
export function readBody(
  call: CallView<'request' | 'method', 'body'>,
  config: Config,
): Promise<void> | undefined {
  const { headers } = call.request;
  const transfer = headers['transfer-encoding']?.toLowerCase();
  const declared = Number(headers['content-length'] ?? 0);
  if (transfer === undefined && declared === 0) return undefined;

  if (
    (transfer ?? 'chunked') !== 'chunked' ||
    !/^(?:identity)?$/i.test(headers['content-encoding'] ?? '')
  ) {
    throw compressed();
  }
  return collect(call.request, declared, config.settings.CB_PROXY_BODY_LIMIT).then((bytes) => {
    const { body, json } = checkJson(bytes, call.method);
    // Coinbase's Python SDK sends one of these with every GET. Some servers refuse a GET's body.
    if (isReadMethod(call.method) && isEmpty(json)) return;
    const fields = isRecord(json)
      ? config.destination.api.orderIdFields.map((name) => json[name])
      : [];
    const id = fields.find(Boolean);
    const clientOrderId = typeof id === 'string' || typeof id === 'number' ? `${id}` : undefined;
    call.body = { bytes: body, clientOrderId };
  });
}

function isEmpty(json: unknown): boolean {
  return json === null || (isRecord(json) && Object.keys(json).length === 0);
}

function collect(request: IncomingMessage, declared: number, limit: number): Promise<Buffer> {
  const tooLarge = (): ProxyError =>
    new ProxyError(
      'body_too_large',
      `The body is over ${limit} bytes. Send less, or raise CB_PROXY_BODY_LIMIT.`,
    );
  if (declared > limit) throw tooLarge();

  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const onData = (chunk: Buffer): void => {
      if ((size += chunk.length) <= limit) {
        chunks.push(chunk);
      } else {
        chunks.length = 0;
        request.off('data', onData);
        reject(tooLarge());
      }
    };
    // If the caller hangs up first, this never settles, and the request goes no further.
    request.on('data', onData).on('end', () => resolve(Buffer.concat(chunks)));
  });
}

function checkJson(bytes: Buffer, method: string): { body: Buffer; json?: unknown } {
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) throw compressed();
  let text = '';
  try {
    const body = dropByteOrderMark(bytes);
    if (!isPlainUtf8(body)) {
      throw new TextError('is in another encoding than UTF-8. Encode it as UTF-8');
    }
    text = body.toString();
    if (body.length <= MAX_PARSED_BODY_BYTES) {
      return { body, json: text === '' ? undefined : parseJson(text) };
    }
    checkJsonSyntax(text);
    return { body };
  } catch (error) {
    if (!(error instanceof TextError)) throw error;
    throw refuse(`The body ${error.message}.${text && adviceFor(text, method)}`);
  }
}

function adviceFor(text: string, method: string): string {
  if (isReadMethod(method)) return ' Put the parameters in the query (with curl, add -G).';
  const quotesLookLost = /^\s*(?:'|(?:\[\s*)?\{\s*[\w\\'])/.test(text);
  return quotesLookLost
    ? " Its double quotes look lost to shell quoting. Put the JSON in a file and send it with curl's --data-binary @file."
    : ' Coinbase takes only JSON.';
}
