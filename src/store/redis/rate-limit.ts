import { randomUUID } from 'node:crypto';
import { RATE_WINDOW_MS, type Grant, type SharedRateLimit } from '../store.js';
import { FREE_AFTER, LEASE_MS, TAKE } from './rate-limit-scripts.js';
import type { RedisClient } from './client.js';

/** The window of the rate limit, plus the millisecond by which Redis's time is rounded down. */
const USED_MS = RATE_WINDOW_MS + 1;
/** This is often enough for a lease to outlast the window of a request sent just before a crash. */
const RENEW_MS = 500;
const MIN_RETRY_MS = 2;
const MAX_RETRY_MS = 50;

export class RedisRateLimit implements SharedRateLimit {
  readonly #replica = randomUUID();
  readonly #permitsKey: string;
  readonly #waitingKey: string;
  readonly #held = new Set<string>();
  readonly #renewal: NodeJS.Timeout;
  #batches = 0;

  constructor(
    private readonly client: RedisClient,
    name: string,
  ) {
    this.#permitsKey = `v1:permits:${name}`;
    this.#waitingKey = `v1:waiting:${name}`;
    this.#renewal = setInterval(() => this.#freeAfter(LEASE_MS, [...this.#held]), RENEW_MS);
  }

  async take(rate: number, wanted: number, urgent: boolean): Promise<Grant> {
    const batch = `${this.#replica}:${this.#batches++}`;
    const [granted, nextFreeMs] = await this.client.run<[number, number]>(
      TAKE,
      [this.#permitsKey, this.#waitingKey],
      [this.#replica, batch, rate, wanted, String(urgent)],
    );
    return {
      permits: Array.from({ length: granted }, (_, index) => this.#hold(`${batch}:${index + 1}`)),
      retryMs: Math.min(Math.max(nextFreeMs, MIN_RETRY_MS), MAX_RETRY_MS),
    };
  }

  close(): void {
    clearInterval(this.#renewal);
  }

  #hold(permit: string): (used: boolean) => void {
    this.#held.add(permit);
    return (used) => {
      if (this.#held.delete(permit)) this.#freeAfter(used ? USED_MS : 0, [permit]);
    };
  }

  #freeAfter(ms: number, permits: string[]): void {
    if (permits.length === 0) return;
    // The client reports the outage, and the lease expires by itself.
    this.client.run(FREE_AFTER, [this.#permitsKey], [ms, ...permits]).catch(() => undefined);
  }
}
