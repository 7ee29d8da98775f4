import { ENDPOINT_CLASSES } from '../../coinbase/endpoints.js';
import { Unreadable, type Ask, type Reading } from '../../coinbase/orders/order.js';
import { repeatsAField } from '../../text.js';
import { asker } from '../../upstream/ask.js';
import type { Call } from '../call.js';
import type { Services } from '../services.js';
import { pace } from '../steps/pace.js';

const MAX_ORDER_BYTES = 64 * 1024;
const LOOK_UP_TIMEOUT_MS = 2000;
/** An order that has had its turn goes before its caller's other writes, and after cancels. */
const HAD_ITS_TURN = (ENDPOINT_CLASSES.cancel.priority + ENDPOINT_CLASSES.trade.priority) / 2;

/** Reads the very bytes that will be sent, and refuses what Coinbase could read differently. */
export function readOrder({ method, target, body }: Call, { config }: Services): Reading {
  if (target.query) {
    throw new Unreadable('An order with a query cannot be valued. Put all of it in the body.');
  }
  if (body.bytes.length > MAX_ORDER_BYTES) {
    throw new Unreadable(`An order of over ${MAX_ORDER_BYTES} bytes cannot be valued. Send less.`);
  }
  if (body.json !== undefined && repeatsAField(body.bytes.toString(), body.json)) {
    throw new Unreadable(
      'The order has the same field twice in one object. Remove one of the two.',
    );
  }
  return config.destination.api.orders.read(method, target.path.replace(/\/$/, ''), body.json);
}

/**
 * Asks Coinbase something on a call's behalf. Each question takes a permit of its own. The call
 * hands its permit back meanwhile, so that orders awaiting a slow answer cannot keep a cancel out.
 */
export async function lookUp<T>(
  call: Call,
  services: Services,
  work: (ask: Ask) => Promise<T>,
): Promise<T> {
  const { config, upstream, clock, pacer } = services;
  const send = asker(
    config,
    upstream,
    clock,
    Math.min(LOOK_UP_TIMEOUT_MS, config.network.timeoutMs),
  );
  call.permit?.(false);
  const answer = await work(async (question) => {
    const permit = await pacer.acquire({ caller: call.callerName, priority: HAD_ITS_TURN });
    return send(question).finally(() => permit?.(true));
  });
  await pace(call, pacer, HAD_ITS_TURN);
  return answer;
}
