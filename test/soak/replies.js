// The upstream's whole replies. Each names its order, so a caller can tell its own from another's.
import { gzipSync } from 'node:zlib';

const json = (status, value) => ({ status, bytes: Buffer.from(JSON.stringify(value)) });
const failure = (id, error) =>
  json(200, { success: false, error_response: { error, message: `o-${id}` } });

const PLAIN_REJECTIONS = ['rejected', 'rejectedGzipped', 'status400', 'status429'];
/** After any other reply an order may exist, so its value stays spent. */
export const isPlainRejection = (fault) => PLAIN_REJECTIONS.includes(fault);

const BROKEN = ['resetBeforeBody', 'resetAfterBody', 'stall', 'cutReply'];
export const getsWholeReply = (fault) => !BROKEN.includes(fault);

export function replyTo({ id, fault }) {
  if (fault.startsWith('status')) return json(Number(fault.slice(-3)), { message: `o-${id}` });
  if (fault === 'repeatedId') return failure(id, 'DUPLICATE_CLIENT_ORDER_ID');
  if (fault === 'rejected') return failure(id, 'INSUFFICIENT_FUND');
  if (fault === 'rejectedGzipped') {
    const bytes = gzipSync(failure(id, 'INSUFFICIENT_FUND').bytes);
    return { status: 200, bytes, encoding: 'gzip' };
  }
  return json(200, { success: true, success_response: { client_order_id: `o-${id}` } });
}

export const replyToCancel = (id) =>
  json(200, { results: [{ success: true, order_id: `o-${id}` }] });
