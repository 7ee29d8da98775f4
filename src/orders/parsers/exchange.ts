import { z } from 'zod';
import { exchangeRejection } from '../../coinbase/rejections.js';
import { present } from './decimals.js';
import { Fields, missing } from './fields.js';
import { sizeOf, textOf } from './lenient.js';
import { unknownEndpoint, type Order, type OrderApi } from './order.js';
import {
  Amount,
  askEach,
  Currency,
  gather,
  Id,
  Label,
  lookUp,
  pages,
  publicGet,
  signedGet,
  toPrice,
  unknownProduct,
} from './replies.js';

const FIELDS = [
  ...['product_id', 'side', 'type', 'size', 'funds', 'price'],
  ...['stop', 'stop_price', 'stop_limit_price', 'client_oid', 'profile_id'],
  ...['time_in_force', 'cancel_after', 'post_only', 'stp', 'max_floor'],
];

const ProductReply = z.object({ quote_currency: Currency });
const Ticker = z.object({ bid: Amount, ask: Amount });
const OrderPage = z.array(z.object({ id: Id, product_id: Label, status: Label }));

function readOrder(json: unknown): Order {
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
    limitPrices: present(body.amount('price'), body.amount('stop_limit_price')),
    stopPrices: present(body.amount('stop_price')),
    // Only a limit order is sure to heed its price.
    atMarket: type !== 'limit',
  };
}

export const exchangeOrders: OrderApi = {
  read(method, path, json) {
    if (method !== 'POST' || path !== '/orders') throw unknownEndpoint();
    return { kind: 'order', order: readOrder(json) };
  },

  // Exchange lists spot products only.
  async product(ask, id) {
    const question = publicGet(`/products/${id}`);
    const { reply } = await lookUp(ask, question, ProductReply, unknownProduct(id));
    return { quoteCurrency: reply.quote_currency };
  },

  async price(ask, id) {
    const question = publicGet(`/products/${id}/ticker`);
    const { reply } = await lookUp(ask, question, Ticker, unknownProduct(id));
    return toPrice(reply.bid, reply.ask);
  },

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

  listOpen(ask) {
    const list = pages('after', async (cursor) => {
      const question = signedGet(`/orders?limit=100${cursor}`);
      const { reply, headers } = await lookUp(ask, question, OrderPage);
      const rows = reply
        // An order that has ended stays in the list until it is settled.
        .filter(({ status }) => status !== 'done' && status !== 'rejected')
        .map(({ id, product_id: product }) => ({ id, product }));
      return { rows, next: reply.length > 0 ? headers['cb-after']?.toString() : undefined };
    });
    return gather([list]);
  },

  async cancel(ask, orders) {
    if (orders.length === 0) return;
    await askEach(ask, [{ method: 'DELETE', path: '/orders', signed: true }]);
  },
};
