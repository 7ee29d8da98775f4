import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import type { Call } from '../call.js';
import { replyHeaders } from './headers.js';

/** A caller that stops reading may keep its place in flight for this long. */
const STALL_MS = 60_000;

/** The likely causes of a refusal, if the status is one. */
export type Hint = (status: number, path: string) => string | undefined;

export interface UpstreamReply {
  readonly statusCode: number;
  readonly headers: IncomingHttpHeaders;
  readonly stream: Readable;
}

/** Streams Coinbase's reply to the caller. Whoever made the request deals with its failure. */
export function returnReply(call: Call, reply: UpstreamReply, hintFor?: Hint): void {
  const { response } = call;
  const { statusCode, stream } = reply;
  const hint = hintFor?.(statusCode, call.target.path);
  call.reply = { hint };

  const headers = replyHeaders(reply.headers);
  headers['x-proxy-request-id'] = call.id;
  if (hint) headers['x-proxy-hint'] = hint;

  /** The head is held back until the body starts, so that a failure before then can be worded. */
  function begin(): boolean {
    if (call.error) return false;
    if (!response.headersSent) response.writeHead(statusCode, headers);
    return true;
  }

  stream.on('data', (chunk: Buffer) => {
    if (!begin() || response.write(chunk)) return;
    stream.pause();
    const stall = setTimeout(() => response.destroy(), STALL_MS);
    const goOn = (): void => {
      clearTimeout(stall);
      response.off('drain', goOn).off('close', goOn);
      stream.resume();
    };
    response.on('drain', goOn).on('close', goOn);
  });
  stream.on('end', () => begin() && response.end());
  stream.on('error', () => undefined);
}
