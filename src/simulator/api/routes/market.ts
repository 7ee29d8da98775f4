import type { Market } from '../../markets/market.js';
import { filterValues, HttpError, V3, withPrefix, type Routes } from '../../routing.js';

/** Each product costs one public request, and those are rate-limited. */
const MAX_BEST_PRICES = 25;

/** Coinbase serves these twice: signed, and unsigned below /market. */
export function productRoutes(market: Market): Routes {
  const get = (path: string, query: URLSearchParams): Promise<unknown> =>
    market.get(`${V3}/market${path}`, query);
  return {
    'GET /products': ({ query }) => get('/products', query),
    'GET /products/{id}': ({ id, query }) => get(`/products/${id}`, query),
    'GET /products/{id}/ticker': ({ id, query }) => get(`/products/${id}/ticker`, query),
    'GET /products/{id}/candles': ({ id, query }) => get(`/products/${id}/candles`, query),
    'GET /product_book': ({ query }) => get('/product_book', query),
  };
}

/** Coinbase has no public form of this route, so it is put together from one book per product. */
export async function bestBidAsk(market: Market, query: URLSearchParams): Promise<object> {
  let ids = [...new Set(filterValues(query, 'product_id'))];
  if (ids.length === 0) {
    const all = (await market.get(`${V3}/market/products`)) as {
      products: { product_id: string }[];
    };
    ids = all.products.map((product) => product.product_id);
  }
  if (ids.length > MAX_BEST_PRICES) {
    throw new HttpError(400, `In paper trading, name at most ${MAX_BEST_PRICES} product_ids.`);
  }
  const books = ids.map(async (product_id) => {
    const bookQuery = new URLSearchParams({ product_id, limit: '1' });
    const book = (await market.get(`${V3}/market/product_book`, bookQuery)) as {
      pricebook: object;
    };
    return book.pricebook;
  });
  return { pricebooks: await Promise.all(books) };
}

/** The time is this machine's, because that is the clock by which signatures are verified. */
export const publicRoutes = (market: Market): Routes => ({
  ...withPrefix(`${V3}/market`, productRoutes(market)),
  [`GET ${V3}/time`]: () => {
    const now = new Date();
    return { iso: now, epochSeconds: `${Math.floor(+now / 1000)}`, epochMillis: `${+now}` };
  },
  'GET /v2/time': () => ({ data: { iso: new Date(), epoch: Math.floor(Date.now() / 1000) } }),
  'GET /v2/currencies': () => market.get('/v2/currencies'),
  'GET /v2/currencies/crypto': () => market.get('/v2/currencies/crypto'),
  'GET /v2/exchange-rates': ({ query }) => market.get('/v2/exchange-rates', query),
  'GET /v2/prices/{id}/spot': ({ id, query }) => market.get(`/v2/prices/${id}/spot`, query),
  'GET /v2/prices/{id}/buy': ({ id }) => market.get(`/v2/prices/${id}/buy`),
  'GET /v2/prices/{id}/sell': ({ id }) => market.get(`/v2/prices/${id}/sell`),
});
