import { z } from 'zod';
import type { QueryCoinbase, InternalRequest } from '../../../coinbase/internal-request.js';
import { unknownEndpoint, type OpenOrder, type Price, type Product } from '../order.js';
import {
  Amount,
  askEach,
  gather,
  Id,
  Label,
  lookUp,
  notSpot,
  pages,
  parseReply,
  signedGet,
  toPrice,
  unknownProduct,
} from '../replies.js';

export const PORTFOLIOS = '/v1/portfolios';
const OPEN_ORDERS_SHOWN = 1000;

const Pagination = z
  .object({ has_next: z.boolean().nullish(), next_cursor: z.string().nullish() })
  .nullish()
  .transform((page) => (page?.has_next ? (page.next_cursor ?? '') : undefined));
const ProductPage = z.object({
  products: z.array(z.looseObject({ id: z.string() })),
  pagination: Pagination,
});
const Preview = z.object({ best_bid: Amount, best_ask: Amount });
const Portfolios = z.object({ portfolios: z.array(z.object({ id: Id })) });
const OrderPage = z.object({
  orders: z.array(z.object({ id: Id, product_id: Label })),
  pagination: Pagination,
});

export function splitPath(path: string): { portfolio: string; route: string } {
  const [, portfolio, route] = /^\/v1\/portfolios\/([\w-]+)(\/.+)$/.exec(path) ?? [];
  if (!portfolio || !route) throw unknownEndpoint();
  return { portfolio, route };
}

/** There is no route for a single product. */
async function findSpot(
  ask: QueryCoinbase,
  id: string,
  portfolio: string,
): Promise<Record<string, unknown>> {
  const rows = pages('cursor', async (cursor) => {
    const question = signedGet(`${PORTFOLIOS}/${portfolio}/products?limit=1000${cursor}`);
    const { reply } = await lookUp(ask, question, ProductPage);
    return { rows: reply.products, next: reply.pagination };
  });
  for await (const row of rows) {
    if (row.id !== id) continue;
    if (parseReply(z.string(), row.product_type) !== 'SPOT') throw notSpot(id);
    return row;
  }
  throw unknownProduct(id);
}

export async function product(ask: QueryCoinbase, id: string, path: string): Promise<Product> {
  const row = await findSpot(ask, id, splitPath(path).portfolio);
  const smallestValue = Amount.safeParse(row.quote_min_size).data;
  // No field names the currency.
  return { quoteCurrency: id.slice(id.lastIndexOf('-') + 1), smallestValue };
}

/** There is no ticker, but a preview tells the best bid and ask, and places nothing. */
export async function price(
  ask: QueryCoinbase,
  id: string,
  path: string,
  { smallestValue }: Product,
): Promise<Price> {
  const { portfolio } = splitPath(path);
  const question: InternalRequest = {
    method: 'POST',
    path: `${PORTFOLIOS}/${portfolio}/order_preview`,
    // The smallest value could fall short of the smallest base size.
    body: {
      product_id: id,
      side: 'BUY',
      type: 'MARKET',
      quote_value: smallestValue?.times(10).toFixed() ?? '10',
    },
    signed: true,
  };
  const { reply } = await lookUp(ask, question, Preview);
  return toPrice(reply.best_bid, reply.best_ask);
}

export async function listOpen(ask: QueryCoinbase): Promise<OpenOrder[]> {
  const { portfolios } = (await lookUp(ask, signedGet(PORTFOLIOS), Portfolios)).reply;
  const list = (portfolio: string): AsyncIterable<OpenOrder> =>
    pages('cursor', async (cursor) => {
      const path = `${PORTFOLIOS}/${portfolio}/open_orders${cursor.replace('&', '?')}`;
      const { orders, pagination } = (await lookUp(ask, signedGet(path), OrderPage)).reply;
      const rows = orders.map(({ id, product_id: product }) => ({ id, product, portfolio }));
      // Prime cuts the list off there, and a full page has no next one.
      return { rows, next: orders.length < OPEN_ORDERS_SHOWN ? pagination : undefined };
    });
  return gather(portfolios.map(({ id }) => list(id)));
}

export function cancel(ask: QueryCoinbase, orders: readonly OpenOrder[]): Promise<void> {
  return askEach(
    ask,
    orders.map(({ id, portfolio = '' }) => ({
      method: 'POST',
      path: `${PORTFOLIOS}/${portfolio}/orders/${id}/cancel`,
      signed: true,
    })),
  );
}
