import { z } from 'zod';
import { LookupError, type QueryCoinbase } from '../../../coinbase/internal-request.js';
import type { OpenOrder, Price, Product } from '../order.js';
import {
  Amount,
  askEach,
  Currency,
  gather,
  Id,
  Label,
  lookUp,
  notSpot,
  pages,
  parseReply,
  publicGet,
  signedGet,
  toPrice,
  unknownProduct,
} from '../replies.js';

export const BROKERAGE = '/api/v3/brokerage';
const CANCEL_BATCH = 100;

/**
 * OPEN covers none of the others and cannot share a query with them. They are in the order of an
 * order's life, so one that moves on between two queries is still seen.
 */
const LIVE_STATUSES = ['PENDING', 'QUEUED', 'EDIT_QUEUED', 'OPEN', 'CANCEL_QUEUED'];
/** A list shows one source, by default the first. */
const SOURCES = ['RETAIL_ADVANCED', 'RETAIL_SIMPLE'];

const AnyProduct = z.looseObject({ product_type: z.string() });
const SpotProduct = z.object({ quote_currency_id: Currency });
const BookSide = z.tuple([z.object({ price: Amount })], z.unknown());
const Book = z.object({ pricebook: z.object({ bids: BookSide, asks: BookSide }) });
const OrderPage = z.object({
  orders: z.array(z.object({ order_id: Id, product_id: Label })),
  has_next: z.boolean().nullish(),
  cursor: z.string().nullish(),
  proof_token_required: z.boolean().nullish(),
});

export async function product(ask: QueryCoinbase, id: string): Promise<Product> {
  const question = publicGet(`${BROKERAGE}/market/products/${id}`);
  const { reply } = await lookUp(ask, question, AnyProduct, unknownProduct(id));
  if (reply.product_type !== 'SPOT') throw notSpot(id);
  return { quoteCurrency: parseReply(SpotProduct, reply).quote_currency_id };
}

/** A product's own `price` is that of its last trade, which on a thin market may be long ago. */
export async function price(ask: QueryCoinbase, id: string): Promise<Price> {
  const question = publicGet(`${BROKERAGE}/market/product_book?product_id=${id}&limit=1`);
  const { bids, asks } = (await lookUp(ask, question, Book, unknownProduct(id))).reply.pricebook;
  return toPrice(bids[0].price, asks[0].price);
}

export function listOpen(ask: QueryCoinbase): Promise<OpenOrder[]> {
  const list = (status: string, source: string): AsyncIterable<OpenOrder> =>
    pages('cursor', async (cursor) => {
      const path = `${BROKERAGE}/orders/historical/batch?order_status=${status}&order_placement_source=${source}`;
      const { reply } = await lookUp(ask, signedGet(path + cursor), OrderPage);
      if (reply.proof_token_required) {
        throw new LookupError('Coinbase withholds the orders until a second factor is given');
      }
      const rows = reply.orders.map((order) => ({ id: order.order_id, product: order.product_id }));
      return { rows, next: reply.has_next ? (reply.cursor ?? '') : undefined };
    });
  return gather(SOURCES.flatMap((source) => LIVE_STATUSES.map((status) => list(status, source))));
}

export function cancel(ask: QueryCoinbase, orders: readonly OpenOrder[]): Promise<void> {
  const ids = orders.map(({ id }) => id);
  return askEach(
    ask,
    Array.from({ length: Math.ceil(ids.length / CANCEL_BATCH) }, (_, batch) => ({
      method: 'POST',
      path: `${BROKERAGE}/orders/batch_cancel`,
      body: { order_ids: ids.slice(batch * CANCEL_BATCH, (batch + 1) * CANCEL_BATCH) },
      signed: true,
    })),
  );
}
