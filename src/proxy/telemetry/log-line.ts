import { unescape } from 'node:querystring';
import Big from 'big.js';
import type { Logger } from '../../log.js';
import { ANONYMOUS, type Call } from '../call.js';
import type { ProxyError } from '../errors.js';
import { HEALTH_PATH, isOwnPath } from '../own-paths.js';
import type { Metrics } from './metrics.js';

/** nginx's convention for a caller that left before there was a status. */
const CALLER_LEFT = 499;
const MAX_TEXT = 256;

/** Writes a request's one log line and counts it. No query, header or body is ever passed on. */
export function recordCall(call: Call, log: Logger, metrics: Metrics): void {
  const line = {
    id: call.id,
    caller: call.callerName,
    method: call.method,
    path: loggedPath(call).slice(0, MAX_TEXT),
    status: call.status ?? CALLER_LEFT,
    ms: Math.round((performance.now() - call.startedAt) * 10) / 10,
    error: call.error?.code,
    reason: call.error?.message,
    limit: call.error?.limit,
    value: call.spent?.value.round(8, Big.roundUp).toFixed(),
    currency: call.spent?.currency,
    rejected: call.reply?.rejection?.reason,
    hint: call.reply?.hint,
    client_order_id: call.body.orderId?.slice(0, MAX_TEXT),
    hung_up: call.hungUp || undefined,
  };
  metrics.count(line, call.upstreamMs);
  if (line.error ?? line.hint ?? line.rejected) log.warn(line, 'request');
  else if (call.target.path === HEALTH_PATH) log.debug(line, 'request');
  else log.info(line, 'request');
}

/** The same, for bytes that never became a request. */
export function recordGarbage(id: string, error: ProxyError, log: Logger, metrics: Metrics): void {
  const line = {
    id,
    caller: ANONYMOUS,
    status: error.status,
    error: error.code,
    reason: error.message,
  };
  metrics.count(line);
  log.warn(line, 'request');
}

/** In a URL that went wrong, a token could be anywhere, so little of such a one is shown. */
function loggedPath({ target, entry, error, caller }: Call): string {
  if (target.path && !(error && isOwnPath(target.path))) return target.path;
  // Of a request to another host, only the host is ours to log.
  if (entry.proxied?.inTunnel === false) return entry.proxied.origin?.host ?? '';
  // A whole URL may have a login in it.
  const path = /^\/[^?#]*/.exec(entry.url)?.[0] ?? '';
  const mayHoldToken = /proxy/i.test(unescape(path)) || (entry.token !== undefined && !caller);
  return mayHoldToken ? '/_proxy/...' : path.replace(/[^/]{16,}/g, '...');
}
