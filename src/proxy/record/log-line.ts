import type { Logger } from '../../log.js';
import type { Call } from '../call.js';
import type { ProxyError } from '../errors.js';
import { HEALTH_PATH } from '../steps/admit.js';
import type { Metrics } from './metrics.js';

const ANONYMOUS = 'anonymous';
/** nginx's convention for a caller that left before there was a status. */
const CALLER_LEFT = 499;
const MAX_TEXT = 256;

/** Writes a request's one log line and counts it. No query, header or body is ever passed on. */
export function recordCall(call: Call, log: Logger, metrics: Metrics): void {
  const line = {
    id: call.id,
    caller: call.caller?.name ?? ANONYMOUS,
    method: call.method,
    path: (call.target.path || refusedPath(call.request.url)).slice(0, MAX_TEXT),
    status: call.status ?? CALLER_LEFT,
    ms: Math.round((performance.now() - call.startedAt) * 10) / 10,
    error: call.error?.code,
    reason: call.error?.message,
    hint: call.reply?.hint,
    client_order_id: call.body.orderId?.slice(0, MAX_TEXT),
    hung_up: call.hungUp || undefined,
  };
  metrics.count(line, call.upstreamMs);
  if (call.error ?? call.reply?.hint) log.warn(line, 'request');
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

/** A whole URL may have a login in it, so it is left out. */
function refusedPath(url = ''): string {
  return /^\/[^?#]*/.exec(url)?.[0] ?? '';
}
