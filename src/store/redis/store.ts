import { setTimeout as sleep } from 'node:timers/promises';
import { keepPruning } from '../records.js';
import type {
  Bucket,
  Counter,
  Reservation,
  ReservationResult,
  Store,
  StoreOptions,
} from '../store.js';
import { RedisClient, type RedisLocation } from './client.js';
import { describeUnsafePolicy } from './eviction.js';
import { COUNT_UNKNOWN, LIST, PRUNE, READ, WRITE } from './journal-scripts.js';
import { RedisJournal } from './journal.js';
import { FREE_AFTER, TAKE } from './rate-limit-scripts.js';
import { RedisRateLimit } from './rate-limit.js';
import { BUCKETS, MAINTAIN, RELEASE, RESERVE, TOTALS } from './totals-scripts.js';
import { RedisTotals } from './totals.js';

const START_WAIT_MS = 450;
const MAINTENANCE_MS = 1000;

const HALT_KEYS = ['v1:halt'];
const IS_HALTED = `return redis.call('EXISTS', KEYS[1])`;
const HALT = `redis.call('SET', KEYS[1], now) changed()`;
const RESUME = `redis.call('DEL', KEYS[1]) changed()`;
const HAS_STATE = `return redis.call('HEXISTS', history, 'born')`;

const SCRIPTS = [
  ...[IS_HALTED, HALT, RESUME, HAS_STATE],
  ...[RESERVE, RELEASE, TOTALS, BUCKETS, MAINTAIN],
  ...[READ, WRITE, LIST, COUNT_UNKNOWN, PRUNE],
  ...[TAKE, FREE_AFTER],
];

/** Rejects only for a malformed URL, because cancels and reads must work while Redis is down. */
export async function openRedis(redis: RedisLocation, options: StoreOptions): Promise<Store> {
  const client = new RedisClient(redis, options, SCRIPTS);
  // A proxy starts without a slow Redis. A command has nothing else to do, and so it waits.
  if (options.timeoutMs !== undefined) await client.firstAttempt;
  else await Promise.race([client.firstAttempt, sleep(START_WAIT_MS, undefined, { ref: false })]);
  return new RedisStore(client, options);
}

class RedisStore implements Store {
  readonly location: string;
  readonly rateLimit: RedisRateLimit;
  readonly journal: RedisJournal;
  readonly #totals: RedisTotals;
  readonly #closing = new AbortController();
  #isPruning = false;

  constructor(
    private readonly client: RedisClient,
    private readonly options: StoreOptions,
  ) {
    this.location = client.location;
    this.rateLimit = new RedisRateLimit(client, options.account ?? '');
    this.#totals = new RedisTotals(client);
    this.journal = new RedisJournal(client, this.#totals);
    if (!options.isReadOnly) void this.#keepMaintaining();
  }

  get isUp(): boolean {
    return this.client.isUp;
  }

  async isHalted(): Promise<boolean> {
    if ((await this.client.run(IS_HALTED, HALT_KEYS, [])) === 1) return true;
    // An evicted halt cannot be told from one that was lifted.
    const { eviction } = this.client;
    if (eviction?.canEvictAnyKey && eviction.hasEvicted) {
      throw this.client.error(describeUnsafePolicy(eviction));
    }
    return false;
  }

  async setHalted(halted: boolean): Promise<void> {
    await this.client.run(halted ? HALT : RESUME, HALT_KEYS, []);
  }

  async prepare(): Promise<void> {
    // An outage may end by itself, so only an unsafe policy or a newer journal stops the start.
    this.#totals.requireSafePolicy();
    const { journalDays } = this.options;
    if (journalDays === undefined || this.#isPruning) return;
    await this.journal.checkFormat().catch((error: unknown) => {
      if (this.isUp) throw error;
    });
    this.#isPruning = true;
    void keepPruning(() => this.journal.prune(journalDays), this.#closing.signal);
  }

  async checkWritable(): Promise<void> {
    const { hasLimits, journalDays } = this.options;
    await this.client.probe();
    if (hasLimits || journalDays !== undefined) this.#totals.requireSafePolicy();
    if (journalDays !== undefined) await this.journal.checkFormat();
  }

  async hasState(): Promise<boolean> {
    return (await this.client.run(HAS_STATE, [], [])) === 1;
  }

  reserve(reservations: Reservation[]): Promise<ReservationResult> {
    return this.#totals.reserve(reservations);
  }

  async totals(counters: Counter[]): Promise<bigint[]> {
    if (!this.options.isReadOnly) return this.#totals.totals(counters);
    // The faster script for totals also prunes them, which is a write.
    const all = await this.buckets(counters);
    return all.map((buckets) => buckets.reduce((sum, { amount }) => sum + amount, 0n));
  }

  buckets(counters: Counter[]): Promise<Bucket[][]> {
    return this.#totals.buckets(counters);
  }

  close(): Promise<void> {
    this.#closing.abort();
    this.rateLimit.close();
    return this.client.close();
  }

  async #keepMaintaining(): Promise<void> {
    while (!this.#closing.signal.aborted) {
      // The client reports an outage, and the next round tries again.
      await this.#totals.maintain().catch(() => undefined);
      await sleep(MAINTENANCE_MS, undefined, { ref: false });
    }
  }
}
