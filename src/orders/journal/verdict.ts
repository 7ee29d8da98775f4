import type { StoredRecord } from '../../store/journal.js';

/** An id protects its order for this long. */
const ID_WINDOW_MS = 24 * 60 * 60_000;
/** An order with no id is recognised for this long after its bytes were last sent. */
const NO_ID_WINDOW_MS = 2 * 60_000;
/** After this long, a caller that has had the reply is taken to be reusing the id by mistake. */
const REPLAY_WINDOW_MS = 60_000;

export interface NewOrder {
  readonly hasId: boolean;
  readonly fingerprint: string;
  /** Whether Coinbase itself ignores a second order with the same id. */
  readonly apiDeduplicates: boolean;
  /** Whether the earlier order was still pending when this one arrived. */
  readonly hasWaited: boolean;
}

export type RepeatVerdict =
  /** The order repeats nothing that may have been placed. */
  | 'new'
  /** The same order is pending. Ask again when it has ended. */
  | 'wait'
  /** The same order was accepted, so the caller gets the stored reply. */
  | 'replay'
  /** The same order has an unknown outcome, and Coinbase will not place it twice. */
  | 'resend'
  /** The same order has an unknown outcome, and sending it again could place it twice. */
  | 'unknown'
  /** The id belongs to an order that may exist, and this is not a retry of it. */
  | 'duplicate';

/** Decides what to do with an order, given the last record that has the same repeat key. */
export function verdictOnRepeat(earlier: StoredRecord | undefined, order: NewOrder): RepeatVerdict {
  if (!earlier) return 'new';
  const { record, sinceCreatedMs, sinceUpdatedMs } = earlier;
  const { outcome } = record;
  const isSame = record.fingerprint === order.fingerprint;

  if (outcome === 'refused' || outcome === 'not_sent' || outcome === 'rejected') return 'new';
  if (outcome === 'pending') return isSame ? 'wait' : 'duplicate';
  const hasExpired = order.hasId ? sinceCreatedMs > ID_WINDOW_MS : sinceUpdatedMs > NO_ID_WINDOW_MS;
  if (hasExpired && !order.hasWaited) return 'new';
  if (!isSame) return 'duplicate';
  if (outcome === 'unknown') return order.hasId && order.apiDeduplicates ? 'resend' : 'unknown';

  // The earlier order was accepted. Its record last changed when the reply first reached the caller.
  if (record.wasDelivered && !order.hasWaited) {
    if (!order.hasId) return 'new';
    if (sinceUpdatedMs >= REPLAY_WINDOW_MS) return 'duplicate';
  }
  // An order that `orders --resolve` found has no stored reply.
  return record.reply ? 'replay' : 'duplicate';
}
