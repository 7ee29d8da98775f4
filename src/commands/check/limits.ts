import { pino } from 'pino';
import type { Config } from '../../config/config.js';
import type { Limits } from '../../config/limits.js';
import { describeLimits } from '../../orders/limits/sets.js';
import { keepsTotals } from '../../orders/limits/totals.js';
import { openStore } from '../../store/open.js';
import { StoreError } from '../../store/store.js';
import { say } from './say.js';

/** Prints the limits in force, and tests where they and the halt are kept. Silent if there are none. */
export async function checkLimits(config: Config): Promise<number> {
  const { state, callers, limits } = config;
  const sets = [{ name: 'all callers together', limits }, ...callers];
  const isLimited = sets.some((set) => set.limits);
  for (const set of isLimited ? sets : []) {
    say('ok', 'Limits', `${set.name}: ${inWords(set.limits)}`);
  }

  const topic = state.redis ? 'Redis' : 'State';
  let store;
  try {
    if (state.redis) {
      const { redisWarnings } = await import('../../store/redis/check.js');
      for (const warning of await redisWarnings(state.redis)) say('warn', topic, warning);
    }
    store = await openStore(state, { log: pino({ enabled: false }), hasLimits: isLimited });
    if (sets.some((set) => keepsTotals(set.limits))) await store.prepare();
    if (await store.isHalted()) {
      say('warn', topic, `${store.location}: trading is halted. Run resume to lift that`);
    } else if (isLimited || state.redis) say('ok', topic, store.location);
    return 0;
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    say('FAIL', topic, error.message);
    return 1;
  } finally {
    await store?.close();
  }
}

function inWords(limits: Limits | undefined): string {
  if (!limits) return 'none';
  const show = (limit: string | number | object): string => {
    if (typeof limit !== 'object' || Array.isArray(limit)) return String(limit);
    return Object.entries(limit)
      .map(([currency, amount]) => `${String(amount)} ${currency}`)
      .join(', ');
  };
  return Object.entries(describeLimits(limits))
    .map(([name, limit]) => `${name} ${show(limit as object)}`)
    .join('; ');
}
