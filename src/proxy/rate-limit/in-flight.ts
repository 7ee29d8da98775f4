import type { Config } from '../../config/config.js';
import type { Call } from '../call.js';
import { ProxyError } from '../errors.js';
import { Slots } from './slots.js';

export const MAX_IN_FLIGHT = 512;
/** Extra places that only a cancel may take. */
export const CANCEL_RESERVE = 64;

/** The calls admitted for Coinbase: being read, queued, or awaiting or streaming a reply. */
export class InFlight {
  wasUsed = false;
  readonly #places: Slots;
  readonly #forCancels: Slots;

  constructor(config: Config) {
    this.#places = new Slots(MAX_IN_FLIGHT, config);
    this.#forCancels = new Slots(CANCEL_RESERVE, config);
  }

  get count(): number {
    return this.#places.taken + this.#forCancels.taken;
  }

  /** Refuses at once past the limit, so that a hung upstream cannot pile up sockets and bodies. */
  reserve(call: Call): void {
    const isCancel = call.target.endpoint === 'cancel';
    const release = this.#places.take(call) ?? (isCancel ? this.#forCancels.take(call) : undefined);
    if (!release) {
      throw new ProxyError(
        'rate_limited',
        `${MAX_IN_FLIGHT} requests are in flight already, so this one was not sent. Coinbase may be slow: wait, and try again.`,
      );
    }
    this.wasUsed = true;
    call.whenOver(release);
  }
}
