import { z } from 'zod';
import type { LookupError, QueryCoinbase } from '../../../coinbase/internal-request.js';
import type {
  OpenOrder,
  OpenOrderList,
  OrderSearch,
  PlacedOrder,
  Price,
  Product,
} from '../order.js';
import {
  Amount,
  Currency,
  ID,
  Id,
  Label,
  lookUp,
  OptionalAmount,
  pages,
  parseReply,
  publicGet,
  sendCancels,
  signedGet,
  StatusError,
  Time,
  toPrice,
  unknownProduct,
} from '../replies.js';

const ProductReply = z.object({ quote_currency: Currency });
const Ticker = z.object({ bid: Amount, ask: Amount });
const OrderPage = z.array(z.object({ id: Id, product_id: Label, status: Label }));
const FoundOrder = z.object({
  id: Id,
  product_id: Label,
  side: z.string().toUpperCase(),
  size: OptionalAmount,
  status: Label,
  created_at: Time,
});

/** Exchange lists spot products only. */
export async function product(query: QueryCoinbase, id: string): Promise<Product> {
  const request = publicGet(`/products/${id}`);
  const { reply } = await lookUp(query, request, ProductReply, unknownProduct(id));
  return { quoteCurrency: reply.quote_currency };
}

export async function price(query: QueryCoinbase, id: string): Promise<Price> {
  const request = publicGet(`/products/${id}/ticker`);
  const { reply } = await lookUp(query, request, Ticker, unknownProduct(id));
  return toPrice(reply.bid, reply.ask);
}

export function openOrderLists(query: QueryCoinbase): Promise<OpenOrderList[]> {
  const openOrders = pages('after', async (cursor) => {
    const request = signedGet(`/orders?limit=100${cursor}`);
    const { reply, headers } = await lookUp(query, request, OrderPage);
    const rows = reply
      // An order that has ended stays in the list until it is settled.
      .filter(({ status }) => status !== 'done' && status !== 'rejected')
      .map((order) => ({ id: order.id, product: order.product_id }));
    return { rows, next: reply.length > 0 ? headers['cb-after']?.toString() : undefined };
  });
  return Promise.resolve([{ name: 'open orders', pages: openOrders }]);
}

export async function cancel(
  query: QueryCoinbase,
  orders: readonly OpenOrder[],
): Promise<LookupError[]> {
  if (orders.length === 0) return [];
  return sendCancels(query, [{ method: 'DELETE', path: '/orders', signed: true }]);
}

export async function* findByClientId(
  query: QueryCoinbase,
  { clientOrderId }: OrderSearch,
): AsyncIterable<PlacedOrder> {
  // The id is the caller's text, and it goes into a signed path. Exchange keeps only UUIDs anyway.
  if (!ID.test(clientOrderId)) return;
  const response = await query(signedGet(`/orders/client:${clientOrderId}`));
  if (response.status === 404) return;
  if (response.status !== 200) throw new StatusError(response);
  const order = parseReply(FoundOrder, response.json);
  yield {
    id: order.id,
    productIds: [order.product_id],
    side: order.side,
    baseSize: order.size,
    status: order.status,
    createdAt: order.created_at,
  };
}
