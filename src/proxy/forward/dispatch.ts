import type { Dispatcher } from 'undici';
import type { Call } from '../call.js';
import type { Delivery } from './delivery.js';

/**
 * The plugin's own agent does not verify TLS. So the plugin is never told Coinbase's address or a
 * credential: should it ever pass our dispatcher by, it has an unsigned request for a port that
 * cannot be connected to.
 */
export const NOWHERE = 'http://127.0.0.1:0';

const TICKET = 'x-proxy-request-id';

/** The one way out: an undici Dispatcher that exchanges a call's id for its signed request. */
export class Dispatch {
  readonly dispatcher: Dispatcher;
  readonly #waiting = new Map<string, Delivery>();

  constructor(pool: Dispatcher) {
    this.dispatcher = pool.compose((send) => (options, plugin) => {
      const id = (options.headers as Partial<Record<string, string>>)[TICKET] ?? '';
      const delivery = this.#waiting.get(id);
      // A ticket is good once, so nothing that the plugin does can send a request twice.
      if (!this.#waiting.delete(id) || !delivery) throw new RangeError('not a signed request');
      return delivery.start(send, plugin);
    });
  }

  /** The only headers that the plugin is given. */
  ticketFor(call: Call, delivery: Delivery): Record<string, string> {
    this.#waiting.set(call.id, delivery);
    return { [TICKET]: call.id };
  }

  /** Takes back a ticket that was never used, and says whether there was one. */
  withdraw(call: Call, delivery: Delivery): boolean {
    return this.#waiting.get(call.id) === delivery && this.#waiting.delete(call.id);
  }
}
