import { ENDPOINT_CLASSES } from '../../coinbase/endpoints.js';
import type { Call } from '../call.js';
import { ProxyError } from '../errors.js';

/** A second, and a little more so that jitter cannot squeeze two windows into one on arrival. */
const WINDOW_MS = 1020;
export const MAX_QUEUE = 256;

interface Waiter {
  readonly priority: number;
  readonly leave: (granted: boolean) => void;
}

/**
 * Holds `rate` permits. A permit is free again one window after its request was written, not after
 * it was granted, so requests that had to wait for a connection cannot bunch up with later ones.
 */
export class Pacer {
  #free: number;
  /** In the order of leaving: by priority, then by arrival. */
  readonly #queue: Waiter[] = [];

  constructor(
    private readonly rate: number,
    private readonly timeoutMs: number,
  ) {
    this.#free = rate;
  }

  get depth(): number {
    return this.#queue.length;
  }

  /** Gives the call a permit, at once or by way of the queue. */
  pace(call: Call): Promise<void> | undefined {
    if (this.rate === 0 || call.closed) return undefined;
    if (this.#free > 0) {
      this.#free--;
      this.#grant(call);
      return undefined;
    }
    return new Promise((resolve, reject) => {
      const waiter: Waiter = {
        priority: ENDPOINT_CLASSES[call.target.endpoint].priority,
        leave: (granted) => {
          clearTimeout(timer);
          call.onClose(undefined);
          this.#queue.splice(this.#queue.indexOf(waiter), 1);
          if (granted) {
            this.#grant(call);
            resolve();
          } else {
            const cause = `The proxy sends at most ${this.rate} requests a second (CB_PROXY_RATE_LIMIT), and this one could not leave in time.`;
            reject(
              new ProxyError('rate_limited', `${cause} It was not sent. Slow down, and try again.`),
            );
          }
        },
      };
      const timer = setTimeout(waiter.leave, this.timeoutMs, false);
      call.onClose(() => waiter.leave(false));
      const place = this.#queue.findLastIndex(({ priority }) => priority <= waiter.priority) + 1;
      this.#queue.splice(place, 0, waiter);
      // The last in line goes, which is a read whenever there is one.
      this.#queue[MAX_QUEUE]?.leave(false);
    });
  }

  refuseAll(): void {
    for (const waiter of [...this.#queue]) waiter.leave(false);
  }

  #grant(call: Call): void {
    call.permit = (used) => {
      call.permit = undefined;
      if (used) setTimeout(() => this.#pass(), WINDOW_MS).unref();
      else this.#pass();
    };
    call.whenOver(() => call.permit?.(false));
  }

  #pass(): void {
    const [next] = this.#queue;
    if (next) next.leave(true);
    else this.#free++;
  }
}
