import { RATE_WINDOW_MS, type SharedRateLimit, type Store } from '../../store/store.js';
import { ProxyError } from '../errors.js';
import type { Permit } from '../findings.js';
import { Queue, type Wish } from './queue.js';

/** However short the queue's timeout, there is time to hear from Redis, or to give up on it. */
const MIN_SHARED_WAIT_MS = 500;

interface Waiter extends Wish {
  readonly leave: (permit?: Permit) => void;
}

/**
 * Holds `rate` permits. A permit is free again one window after its request was written, not after
 * it was granted, so requests that had to wait for a connection cannot bunch up with later ones.
 * While Redis is up, each permit also needs one from the budget that all replicas share.
 */
export class RateLimiter {
  #free: number;
  readonly #queue = new Queue<Waiter>();
  #isAsking = false;
  #retry: NodeJS.Timeout | undefined;

  constructor(
    private readonly rate: number,
    private readonly timeoutMs: number,
    private readonly store?: Pick<Store, 'rateLimit' | 'isUp'>,
  ) {
    this.#free = rate;
  }

  get depth(): number {
    return this.#queue.size;
  }

  /** Nothing if pacing is off. `onWait` is told how to give up waiting, and when that is over. */
  acquire(
    wish: Wish,
    onWait?: (giveUp?: () => void) => void,
  ): Permit | Promise<Permit> | undefined {
    if (this.rate === 0) return undefined;
    if (!this.#budget && this.#free > 0 && this.depth === 0) return this.#permit();
    return new Promise((resolve, reject) => {
      const waiter: Waiter = {
        ...wish,
        leave: (permit) => {
          clearTimeout(timer);
          onWait?.();
          this.#queue.remove(waiter);
          if (permit) resolve(permit);
          else reject(this.#refusal());
        },
      };
      const timer = setTimeout(
        waiter.leave,
        Math.max(this.timeoutMs, this.#budget ? MIN_SHARED_WAIT_MS : 0),
      );
      onWait?.(() => waiter.leave());
      this.#queue.add(waiter);
      this.#queue.excess()?.leave();
      if (!this.#retry || this.#queue.cancels > 0) this.#deal();
    });
  }

  refuseAll(): void {
    for (let waiter; (waiter = this.#queue.next());) waiter.leave();
  }

  get #budget(): SharedRateLimit | undefined {
    return this.store?.isUp ? this.store.rateLimit : undefined;
  }

  #deal(): void {
    clearTimeout(this.#retry);
    this.#retry = undefined;
    const budget = this.#budget;
    if (!budget) {
      while (this.#free > 0 && this.depth > 0) this.#queue.next()?.leave(this.#permit());
    } else if (!this.#isAsking && this.#free > 0 && this.depth > 0) {
      void this.#ask(budget);
    }
  }

  async #ask(budget: SharedRateLimit): Promise<void> {
    // Only the cancels are asked for as urgent, or this replica's reads would pass another's cancel.
    const { cancels, size } = this.#queue;
    const wanted = Math.min(this.#free, cancels || size);
    this.#isAsking = true;
    // After a failure the store is down, and this replica paces itself.
    const grant = await budget.take(this.rate, wanted, cancels > 0).catch(() => undefined);
    this.#isAsking = false;

    for (const shared of grant?.permits ?? []) {
      const waiter = this.#free > 0 ? this.#queue.next() : undefined;
      if (waiter) waiter.leave(this.#permit(shared));
      else shared(false);
    }
    const hasNewCancel = cancels === 0 && this.#queue.cancels > 0;
    if (!grant || grant.permits.length === wanted || hasNewCancel) this.#deal();
    else this.#retry = setTimeout(() => this.#deal(), grant.retryMs);
  }

  #permit(shared?: Permit): Permit {
    let isHeld = true;
    this.#free--;
    const free = (): void => {
      this.#free++;
      this.#deal();
    };
    return (used) => {
      if (!isHeld) return;
      isHeld = false;
      shared?.(used);
      if (used) setTimeout(free, RATE_WINDOW_MS).unref();
      else free();
    };
  }

  #refusal(): ProxyError {
    return new ProxyError(
      'rate_limited',
      `The proxy sends at most ${this.rate} requests a second (CB_PROXY_RATE_LIMIT), and this one could not leave in time. It was not sent. Slow down, and try again.`,
    );
  }
}
