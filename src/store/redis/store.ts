import { setTimeout as sleep } from 'node:timers/promises';
import { bucketMs, releaseOnce, highestTotal, type Entry } from '../counting.js';
import type { Reservation, Counter, ReservationResult, Store } from '../store.js';
import { FREE_AFTER, TAKE } from './budget-scripts.js';
import { RedisBudget } from './budget.js';
import { Link, type LinkOptions } from './link.js';
import { CHARGE, GIVE_BACK, HALT, IS_HALTED, RESUME, TOTALS } from './state-scripts.js';

const SCRIPTS = [CHARGE, GIVE_BACK, TOTALS, IS_HALTED, HALT, RESUME, TAKE, FREE_AFTER];
const START_WAIT_MS = 450;

export interface RedisOptions extends LinkOptions {
  /** Replicas that give the same name share one rate budget. */
  readonly budgetName: string;
}

/** Rejects only for a malformed URL: cancels and reads must be served while Redis is down. */
export async function redisStore(options: RedisOptions): Promise<Store> {
  const waited = sleep(START_WAIT_MS, undefined, { ref: false });
  const link = new Link(options, SCRIPTS);
  await Promise.race([link.tried, waited]);
  const budget = new RedisBudget(link, options.budgetName);
  return {
    location: link.location,
    rateLimit: budget,
    get isUp() {
      return link.isUp;
    },
    isHalted: async () => (await link.run(IS_HALTED, ['halt'], [])) === 1,
    async setHalted(halted) {
      // The halt command has one try, and a distant Redis can take longer than the start waits.
      await link.tried;
      await link.run(halted ? HALT : RESUME, ['halt'], []);
    },
    prepare: () => Promise.resolve(),
    reserve: (charges) => charge(link, charges),
    totals: async (counters) =>
      (await link.run<string[]>(TOTALS, counters.map(keyOf), [])).map(BigInt),
    close() {
      budget.close();
      return link.close();
    },
  };
}

function keyOf({ name }: Counter | Entry): string {
  return `total:${name}`;
}

async function charge(link: Link, charges: Reservation[]): Promise<ReservationResult> {
  const { outages } = link;
  const [before, expiries] = await link.run<[string[], number[]?]>(
    CHARGE,
    charges.map(keyOf),
    charges.flatMap((one) => [highestTotal(one, charges), one.amount, one.windowMs, bucketMs(one)]),
  );
  const totals = before.map(BigInt);
  if (!expiries) return { totals, isReserved: false };

  const entries = charges.map(({ name, amount }, i) => ({
    name,
    amount,
    expires: expiries[i] ?? 0,
  }));
  const release = releaseOnce(entries, async (some) => {
    // Redis may have lost the charge meanwhile, and then this would take from other orders.
    if (link.outages !== outages) return;
    const args = some.flatMap(({ expires, amount }) => [expires, amount]);
    await link.run(GIVE_BACK, some.map(keyOf), args);
  });
  return { totals, isReserved: true, release };
}
