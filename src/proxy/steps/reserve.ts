import type { Call } from '../call.js';
import { ProxyError } from '../errors.js';

export const MAX_IN_FLIGHT = 512;
/** Extra places that only a cancel may take. */
export const CANCEL_RESERVE = 64;

/** The calls admitted for Coinbase: being read, queued, or awaiting or streaming a reply. */
export class InFlight {
  wasUsed = false;
  #count = 0;

  get count(): number {
    return this.#count;
  }

  /** Refuses at once past the limit, so that a hung upstream cannot pile up sockets and bodies. */
  reserve(call: Call): void {
    if (this.#count >= MAX_IN_FLIGHT + (call.target.endpoint === 'cancel' ? CANCEL_RESERVE : 0)) {
      throw new ProxyError(
        'rate_limited',
        `${MAX_IN_FLIGHT} requests are in flight already, so this one was not sent. Coinbase may be slow: wait, and try again.`,
      );
    }
    this.wasUsed = true;
    this.#count++;
    call.whenOver(() => this.#count--);
  }
}
