import { exchangeRejection } from '../../../coinbase/rejections.js';
import { present } from '../decimals.js';
import { Fields, missing } from '../order-fields.js';
import { sizeOf, textOf } from '../summary.js';
import { unknownEndpoint, type Order, type OrderApi } from '../order.js';
import { cancel, findByClientId, openOrderLists, price, product } from './lookups.js';

const FIELDS = [
  ...['product_id', 'side', 'type', 'size', 'funds', 'price'],
  ...['stop', 'stop_price', 'stop_limit_price', 'client_oid', 'profile_id'],
  ...['time_in_force', 'cancel_after', 'post_only', 'stp', 'max_floor'],
];

function parseOrder(json: unknown): Order {
  const body = new Fields(json, 'the order', FIELDS);
  const side = body.oneOf('side', ['buy', 'sell']) ?? missing('side');
  const type = body.oneOf('type', ['limit', 'market', 'stop']) ?? 'limit';
  body.oneOf('stop', ['loss', 'entry']);
  if (type === 'limit' && !body.has('price')) missing('price');
  if (type === 'stop' && !body.has('stop_price')) missing('stop_price');
  return {
    product: body.product(),
    side: side === 'buy' ? 'BUY' : 'SELL',
    ...body.size('size', 'funds', { allowBoth: type === 'market' }),
    stopsAtSmallerSize: type === 'market',
    limitPrices: present(body.amount('price'), body.amount('stop_limit_price')),
    stopPrices: present(body.amount('stop_price')),
    // Only a limit order is certain to keep to its price.
    atMarket: type !== 'limit',
  };
}

export const exchangeOrders: OrderApi = {
  parse(method, path, json) {
    if (method !== 'POST' || path !== '/orders') throw unknownEndpoint();
    return { kind: 'order', order: parseOrder(json) };
  },

  product,
  price,
  rejection: exchangeRejection,

  acceptance(json) {
    const orderId = textOf(json, 'id');
    return orderId === undefined ? undefined : { orderId };
  },

  summarize(method, path, json) {
    if (method !== 'POST' || path !== '/orders') return undefined;
    return {
      kind: 'order',
      clientOrderId: textOf(json, 'client_oid'),
      product: textOf(json, 'product_id'),
      side: textOf(json, 'side'),
      type: textOf(json, 'type') ?? 'limit',
      ...sizeOf(json, 'size', 'funds'),
      price: textOf(json, 'price'),
    };
  },

  deduplicates: false,
  openOrderLists,
  cancel,
  findByClientId,
};
