import { bucketMs, highestTotal, releaseOnce } from '../counting.js';
import type { Bucket, Counter, Reservation, ReservationResult } from '../store.js';
import type { Argument, RedisClient } from './client.js';
import { describeUnsafePolicy } from './eviction.js';
import { BUCKETS, MAINTAIN, RELEASE, RESERVE, TOTALS } from './totals-scripts.js';

const INDEX_KEY = 'v1:total-index';

export type ReserveReply = 'evicted' | [totals: string[], expiries?: number[]];

/** Gives the keys that every script for counters starts with. */
export function counterKeys(counters: Pick<Counter, 'name'>[]): string[] {
  return [INDEX_KEY, ...counters.map(({ name }) => `v1:total:${name}`)];
}

export class RedisTotals {
  /** Where the search for the counters of version 0.2 continues. It is undefined when done. */
  #scanCursor: string | undefined = '0';

  constructor(private readonly client: RedisClient) {}

  reserve(reservations: Reservation[]): Promise<ReservationResult> {
    return this.reserveWith<never>(reservations, (keys, args) =>
      this.client.run(RESERVE, keys, args),
    );
  }

  /** Reserves through a script that `run` calls, which may instead give a verdict of its own. */
  async reserveWith<Verdict extends string>(
    reservations: Reservation[],
    run: (keys: string[], args: Argument[]) => Promise<ReserveReply | Verdict>,
  ): Promise<ReservationResult | Verdict> {
    if (reservations.length > 0) this.requireSafePolicy();
    const { outages } = this.client;
    const args = reservations.flatMap((each) => [
      highestTotal(each, reservations),
      each.amount,
      each.windowMs,
      bucketMs(each),
    ]);
    const reply = this.#unlessEvicted(await run(counterKeys(reservations), args));
    if (typeof reply === 'string') return reply;
    const [before, expiries] = reply;
    const totals = before.map(BigInt);
    if (!expiries) return { totals, isReserved: false };

    const entries = reservations.map(({ name, amount }, index) => ({
      name,
      amount,
      expires: expiries[index] ?? 0,
    }));
    const release = releaseOnce(entries, async (some) => {
      // Redis may have lost the reservation meanwhile. A release would then subtract other orders.
      if (this.client.outages !== outages) return;
      const amounts = some.flatMap(({ expires, amount }) => [expires, amount]);
      await this.client.run(RELEASE, counterKeys(some), amounts);
    });
    return { totals, isReserved: true, release };
  }

  async totals(counters: Counter[]): Promise<bigint[]> {
    const reply = await this.client.run<string[] | 'evicted'>(TOTALS, counterKeys(counters), []);
    return this.#unlessEvicted(reply).map(BigInt);
  }

  async buckets(counters: Counter[]): Promise<Bucket[][]> {
    const reply = await this.client.run<[string, number][][] | 'evicted'>(
      BUCKETS,
      counterKeys(counters),
      [],
    );
    return this.#unlessEvicted(reply).map((buckets) =>
      buckets
        .map(([amount, expiresInMs]) => ({ amount: BigInt(amount), expiresInMs }))
        .sort((a, b) => a.expiresInMs - b.expiresInMs),
    );
  }

  /** Deletes unused counters, and removes the expiry that version 0.2 sets on the others. */
  async maintain(): Promise<void> {
    await this.client.run(MAINTAIN, [INDEX_KEY], []);
    while (this.#scanCursor !== undefined) {
      const args = [this.#scanCursor, this.client.key('v1:total:*')];
      const next: string = await this.client.run<string>(MAINTAIN, [INDEX_KEY], args);
      this.#scanCursor = next === '0' ? undefined : next;
    }
  }

  /** An order limit or a journal that Redis may forget at any moment would give false safety. */
  requireSafePolicy(): void {
    const { eviction } = this.client;
    if (eviction?.canEvictAnyKey) throw this.client.error(describeUnsafePolicy(eviction));
  }

  #unlessEvicted<T>(reply: T | 'evicted'): T {
    if (reply !== 'evicted') return reply;
    throw this.client.error(
      `has lost a total, which was evicted or deleted. Set maxmemory-policy noeviction. Then wait until the lost orders are 24 hours old, or delete the key ${this.client.key(INDEX_KEY)} to continue without counting them`,
    );
  }
}
