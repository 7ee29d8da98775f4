import zlib from 'node:zlib';
import type { OrderApi } from '../../orders/parsers/order.js';
import type { Rejection } from '../../coinbase/rejections.js';
import { parseJsonOrUndefined } from '../../json/parse.js';

/** Far more than the reply to an order, packed or unpacked. */
export const MAX_ORDER_REPLY_BYTES = 256 * 1024;

type Unpack = (bytes: Buffer, options: { maxOutputLength: number }) => Buffer;

const UNPACK: Partial<Record<string, Unpack>> = {
  identity: (bytes) => bytes,
  gzip: zlib.gunzipSync,
  deflate: zlib.inflateSync,
  br: zlib.brotliDecompressSync,
  // From Node 22.15.
  zstd: (zlib as { zstdDecompressSync?: Unpack }).zstdDecompressSync,
};

/** Reads a copy of a 2xx reply to an order. One that cannot be read is no plain rejection. */
export function findRejection(
  api: OrderApi,
  bytes: Buffer,
  encoding = 'identity',
): Rejection | undefined {
  try {
    const plain = UNPACK[encoding.toLowerCase()]?.(bytes, {
      maxOutputLength: MAX_ORDER_REPLY_BYTES,
    });
    return plain && api.rejection(parseJsonOrUndefined(plain.toString()));
  } catch {
    return undefined;
  }
}
