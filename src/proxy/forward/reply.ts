import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import type { OrderApi } from '../../orders/parsers/order.js';
import type { Call } from '../call.js';
import { replyHeaders } from './headers.js';
import { findRejection, MAX_ORDER_REPLY_BYTES } from './rejection.js';

/** A caller that stops reading may keep its place in flight for this long. */
const STALL_MS = 60_000;

/** What is read off a reply, for the log and the limits. */
export interface Readers {
  /** The likely causes of a refusal, if the status is one. */
  readonly hint: (status: number, path: string) => string | undefined;
  readonly orders: OrderApi;
}

export interface UpstreamReply {
  readonly statusCode: number;
  readonly headers: IncomingHttpHeaders;
  readonly stream: Readable;
}

/** Streams Coinbase's reply to the caller. Whoever made the request deals with its failure. */
export function returnReply(call: Call, reply: UpstreamReply, readers?: Readers): void {
  const { response } = call;
  const { statusCode, stream } = reply;
  const hint = readers?.hint(statusCode, call.target.path);
  call.reply = { hint };
  if (readers && call.target.endpoint === 'trade' && statusCode < 300) {
    watchOrder(call, reply, readers.orders);
  }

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

/** Coinbase can reject an order inside a 200. */
function watchOrder(call: Call, { stream, headers }: UpstreamReply, api: OrderApi): void {
  const chunks: Buffer[] = [];
  let size = 0;
  stream.on('data', (chunk: Buffer) => {
    if ((size += chunk.length) <= MAX_ORDER_REPLY_BYTES) chunks.push(chunk);
  });
  stream.on('end', () => {
    if (size > MAX_ORDER_REPLY_BYTES) return;
    call.reply = {
      rejection: findRejection(api, Buffer.concat(chunks), headers['content-encoding']),
    };
  });
}
