import { allows, type Access } from '../../coinbase/endpoints.js';
import { currentCaller, type Caller } from '../../config/callers.js';
import type { Config } from '../../config/config.js';
import type { Limits } from '../../config/limits.js';
import { tightest } from '../../limits/sets.js';
import type { Scope } from '../../limits/totals.js';

/** What a caller may do under the settings and the callers file as they are now. */
export interface Standing {
  readonly access: Access;
  /** Its own and those for all callers, together. Undefined if it is under none. */
  readonly limits?: Limits;
  readonly scope: Scope;
}

/** Undefined if the caller's token has been removed. */
export function standingOf(config: Config, admitted: Caller | undefined): Standing | undefined {
  const caller = admitted && currentCaller(config.callers, admitted);
  if (admitted && !caller) return undefined;
  const [shared, own] = [config.limits, caller?.limits];
  const limits = shared && own ? tightest(shared, own) : (shared ?? own);
  // A write that the proxy does not know could place an order.
  const ceilings: Access[] = [
    config.settings.CB_PROXY_ACCESS,
    caller?.access ?? 'full',
    limits ? 'trade' : 'full',
  ];
  const access = ceilings.reduce((lowest, each) => (allows(lowest, each) ? each : lowest));
  return { access, limits, scope: { account: config.account, shared, caller } };
}
