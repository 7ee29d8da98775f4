import { ENDPOINT_CLASSES } from '../../coinbase/endpoints.js';
import type { Call } from '../call.js';
import type { Permit } from '../findings.js';
import type { RateLimiter } from './rate-limiter.js';

/** Gives the call a permit, at once or by way of the queue. */
export function pace(
  call: Call,
  rateLimiter: RateLimiter,
  priority: number = ENDPOINT_CLASSES[call.target.endpoint].priority,
): Promise<void> | undefined {
  if (call.closed) return undefined;
  const keep = (permit: Permit): void => {
    call.permit = permit;
    call.whenOver(() => permit(false));
  };
  const permit = rateLimiter.acquire({ caller: call.callerName, priority }, (giveUp) =>
    call.onClose(giveUp),
  );
  if (permit instanceof Promise) return permit.then(keep);
  if (permit) keep(permit);
  return undefined;
}
