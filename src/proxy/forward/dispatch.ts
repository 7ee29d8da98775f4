import type { Dispatcher } from 'undici';
import type { Call } from '../request/call.js';
import type { Delivery } from './delivery.js';

/**
 * The plugin's own agent does not verify TLS. So the plugin is never told Coinbase's address or a
 * credential: if it ever bypasses our dispatcher, it has only an unsigned request for a port that
 * cannot be connected to.
 */
export const UNUSABLE_ORIGIN = 'http://127.0.0.1:0';

const ID_HEADER = 'x-proxy-request-id';

/** An undici Dispatcher that exchanges a call's id for its signed request, and sends that. */
export class Dispatch {
  readonly dispatcher: Dispatcher;
  readonly #waiting = new Map<string, Delivery>();

  constructor(pool: Dispatcher) {
    this.dispatcher = pool.compose((send) => (options, plugin) => {
      const id = (options.headers as Partial<Record<string, string>>)[ID_HEADER] ?? '';
      const delivery = this.#waiting.get(id);
      // An id works only once, so nothing that the plugin does can send a request twice.
      if (!this.#waiting.delete(id) || !delivery) throw new RangeError('not a signed request');
      return delivery.start(send, plugin);
    });
  }

  /** Returns the only headers that the plugin is given. */
  register(call: Call, delivery: Delivery): Record<string, string> {
    this.#waiting.set(call.id, delivery);
    return { [ID_HEADER]: call.id };
  }

  /** Removes a delivery that was never started, and says whether there was one. */
  withdraw(call: Call, delivery: Delivery): boolean {
    return this.#waiting.get(call.id) === delivery && this.#waiting.delete(call.id);
  }
}
