import { Unreadable, type Reading } from '../../coinbase/orders/order.js';
import type { Config } from '../../config/config.js';
import { repeatsAField } from '../../json/parse.js';
import type { Call } from '../call.js';

const MAX_ORDER_BYTES = 64 * 1024;

/** Reads the very bytes that will be sent, and refuses what Coinbase could read differently. */
export function readOrder({ method, target, body }: Call, config: Config): Reading {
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
