import { candles, lastDay } from '../candles.js';
import {
  BASE_STEP,
  bestPrices,
  CURRENCIES,
  lastTrade,
  MIN_VALUE,
  priceAt,
  productOf,
  PRODUCTS,
  QUOTE_STEP,
  spread,
  type Product,
} from '../products.js';
import { found, passes, wholeNumber, type Routes } from './route.js';

const BOOK_DEPTH = 50;

const named = (id: unknown): Product => found(productOf(id), 'product');
const asked = (query: URLSearchParams): Product[] =>
  PRODUCTS.filter(({ id }) => passes(query, 'product_id', id));

function describe(product: Product): object {
  const day = lastDay(product);
  return {
    product_id: product.id,
    product_type: 'SPOT',
    display_name: product.id,
    price: priceAt(product).toFixed(2),
    price_percentage_change_24h: day.change,
    volume_24h: day.volume,
    base_currency_id: product.base,
    quote_currency_id: product.quote,
    base_name: CURRENCIES[product.base],
    quote_name: CURRENCIES[product.quote],
    base_increment: BASE_STEP,
    quote_increment: QUOTE_STEP,
    price_increment: QUOTE_STEP,
    base_min_size: BASE_STEP,
    base_max_size: '1000000',
    quote_min_size: MIN_VALUE,
    quote_max_size: '150000000',
    status: 'online',
    is_disabled: false,
    trading_disabled: false,
    cancel_only: false,
    limit_only: false,
    post_only: false,
  };
}

function pricebook(product: Product, depth: number): object {
  const { bid, ask } = spread(product);
  const levels = (best: typeof bid, direction: number): object[] =>
    Array.from({ length: Math.min(depth, BOOK_DEPTH) }, (_, level) => ({
      price: best.plus(best.times(direction * level).div(10_000)).toFixed(2),
      size: `${level + 1}`,
    }));
  return { product_id: product.id, bids: levels(bid, -1), asks: levels(ask, 1), time: new Date() };
}

/** Coinbase serves these twice: signed, and unsigned below /market. */
export const MARKET_ROUTES: Routes = {
  'GET /products': ({ query }) => {
    const products = passes(query, 'product_type', 'SPOT') ? asked(query).map(describe) : [];
    return { products, num_products: products.length };
  },
  'GET /products/{id}': ({ id }) => describe(named(id)),
  'GET /products/{id}/ticker': ({ id }) => ({
    trades: [lastTrade(named(id))],
    ...bestPrices(named(id)),
  }),
  'GET /products/{id}/candles': ({ id, query }) => ({ candles: candles(named(id), query) }),
  'GET /product_book': ({ query }) => {
    const product = named(query.get('product_id'));
    const price = priceAt(product).toFixed(2);
    const depth = wholeNumber(query, 'limit', BOOK_DEPTH);
    return { pricebook: pricebook(product, depth), last: price, mid_market: price };
  },
};

export const SIGNED_MARKET_ROUTES: Routes = {
  ...MARKET_ROUTES,
  'GET /best_bid_ask': ({ query }) => ({
    pricebooks: asked(query).map((product) => pricebook(product, 1)),
  }),
};
