import { allows, ENDPOINT_CLASSES, type Access } from '../../coinbase/endpoints.js';
import { currentCaller } from '../../config/callers.js';
import type { Config } from '../../config/config.js';
import type { Limits } from '../../config/limits.js';
import { combineLimits } from '../../orders/limits/sets.js';
import type { Scope } from '../../orders/limits/totals.js';
import type { Call } from '../call.js';
import { ProxyError } from '../errors.js';

/** What a caller may do under the settings and the callers file as they are now. */
export interface Standing {
  readonly access: Access;
  /** Its own and those for all callers, together. Undefined if it is under none. */
  readonly limits?: Limits;
  readonly scope: Scope;
}

/** Refuses a call that needs more. The callers file may have changed since it was admitted. */
export function standingOf({ caller: admitted, target }: Call, config: Config): Standing {
  const caller = admitted && currentCaller(config.callers, admitted);
  if (admitted && !caller) throw new ProxyError('invalid_token', 'The token has been removed.');
  const [shared, own] = [config.limits, caller?.limits];
  const limits = shared && own ? combineLimits(shared, own) : (shared ?? own);

  let access = config.settings.CB_PROXY_ACCESS;
  let cause = `CB_PROXY_ACCESS is ${access}. Raise it to allow this`;
  // A write that the proxy does not know could place an order.
  if (limits && access === 'full') {
    access = 'trade';
    cause = 'a caller under order limits has at most trade. Use a caller with no limits';
  }
  if (caller && !allows(caller.access, access)) {
    ({ access } = caller);
    cause = `this caller has ${access}. Raise its level in CB_PROXY_CALLERS_FILE to allow this`;
  }
  const { needs } = ENDPOINT_CLASSES[target.endpoint];
  if (!allows(access, needs)) {
    throw new ProxyError('access_denied', `This request needs ${needs} access, but ${cause}.`);
  }
  return { access, limits, scope: { account: config.account, shared, caller } };
}
