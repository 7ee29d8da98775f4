import { ENDPOINT_CLASSES } from '../../coinbase/endpoints.js';
import type { QueryCoinbase } from '../../coinbase/internal-request.js';
import { createInternalClient } from '../../upstream/internal-client.js';
import type { Call } from '../call.js';
import type { Services } from '../services.js';
import { pace } from '../rate-limit/rate-limit.js';

const LOOK_UP_TIMEOUT_MS = 2000;
/** An order that has had its turn goes before its caller's other writes, and after cancels. */
const HAD_ITS_TURN = (ENDPOINT_CLASSES.cancel.priority + ENDPOINT_CLASSES.trade.priority) / 2;

/**
 * Asks Coinbase something on a call's behalf. Each question takes a permit of its own. The call
 * hands its permit back meanwhile, so that orders awaiting a slow answer cannot keep a cancel out.
 */
export async function askFor<T>(
  call: Call,
  services: Services,
  work: (ask: QueryCoinbase) => Promise<T>,
): Promise<T> {
  const { config, upstream, clock, rateLimiter } = services;
  const send = createInternalClient(
    config,
    upstream,
    clock,
    Math.min(LOOK_UP_TIMEOUT_MS, config.network.timeoutMs),
  );
  call.permit?.(false);
  const answer = await work(async (question) => {
    const permit = await rateLimiter.acquire({ caller: call.callerName, priority: HAD_ITS_TURN });
    return send(question).finally(() => permit?.(true));
  });
  await pace(call, rateLimiter, HAD_ITS_TURN);
  return answer;
}
