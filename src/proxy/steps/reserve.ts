import type { Call } from '../call.js';
import { ProxyError } from '../errors.js';
import type { Shares } from '../pacing/shares.js';

export const MAX_IN_FLIGHT = 512;
/** Extra places that only a cancel may take. */
export const CANCEL_RESERVE = 64;

/** Refuses at once past the limit, so that a hung upstream cannot pile up sockets and bodies. */
export function reserve(call: Call, inFlight: Shares): void {
  const giveBack = inFlight.take(call, call.target.endpoint === 'cancel' ? CANCEL_RESERVE : 0);
  if (!giveBack) {
    throw new ProxyError(
      'rate_limited',
      `${MAX_IN_FLIGHT} requests are in flight already, so this one was not sent. Coinbase may be slow: wait, and try again.`,
    );
  }
  call.whenOver(giveBack);
}
