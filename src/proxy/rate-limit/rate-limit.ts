import { ENDPOINT_CLASSES } from '../../coinbase/endpoints.js';
import type { CallView } from '../request/call.js';
import type { Permit } from '../request/fields.js';
import type { OnWait, RateLimiter } from './rate-limiter.js';

type QueuedCall = CallView<'callerName', 'queuedMs'>;

/** Gives the call a permit, at once or after a wait in the queue. */
export function rateLimit(
  call: QueuedCall & CallView<'target' | 'closed' | 'onClose' | 'whenOver', 'permit'>,
  rateLimiter: RateLimiter,
  priority: number = ENDPOINT_CLASSES[call.target.endpoint].priority,
): Promise<void> | undefined {
  if (call.closed) return undefined;
  const keep = (permit: Permit): void => {
    call.permit = permit;
    call.whenOver(() => permit(false));
  };
  const permit = acquirePermit(call, rateLimiter, priority, (stop) => call.onClose(stop));
  if (permit instanceof Promise) return permit.then(keep);
  if (permit) keep(permit);
  return undefined;
}

/** All the waits of one call, including those of its look-ups, share one queue timeout. */
export function acquirePermit(
  call: QueuedCall,
  rateLimiter: RateLimiter,
  priority: number,
  onWait?: OnWait,
): Permit | Promise<Permit> | undefined {
  const permit = rateLimiter.acquire({ caller: call.callerName, priority }, call.queuedMs, onWait);
  if (!(permit instanceof Promise)) return permit;
  const queuedAt = performance.now();
  return permit.finally(() => (call.queuedMs += performance.now() - queuedAt));
}
