import { describeLimits } from '../../orders/limits/sets.js';
import { cappedTotals, describeRemaining } from '../../orders/limits/totals.js';
import type { Call } from '../call.js';
import type { Services } from '../services.js';
import { standingOf } from '../admit/authorize.js';

/** What /_proxy/limits tells the caller who asks. */
export async function reportLimits(call: Call, { config, store }: Services): Promise<object> {
  const { access, limits = {}, scope } = standingOf(call, config);
  const totals = cappedTotals(scope, limits.max_daily_value?.keys() ?? []);
  return {
    caller: call.callerName,
    access,
    halted: await store.isHalted(),
    limits: describeLimits(limits),
    remaining: describeRemaining(totals, totals.length > 0 ? await store.totals(totals) : []),
  };
}
