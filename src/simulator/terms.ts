import Big from 'big.js';
import type { OrderBody, Settings, Side } from './order-bodies.js';
import {
  BASE_STEP,
  FEE_RATE,
  MIN_VALUE,
  productOf,
  QUOTE_STEP,
  spread,
  type Product,
} from './products.js';

/** The order types that the stand-in plays, each with its time in force. */
export const TYPES: Record<string, string> = {
  market_market_ioc: 'IMMEDIATE_OR_CANCEL',
  sor_limit_ioc: 'IMMEDIATE_OR_CANCEL',
  limit_limit_fok: 'FILL_OR_KILL',
  limit_limit_gtc: 'GOOD_UNTIL_CANCELLED',
  limit_limit_gtd: 'GOOD_UNTIL_DATE_TIME',
};

export interface Terms {
  product: Product;
  side: Side;
  type: string;
  settings: Settings;
  size: Big;
  /** The market's price if the order can trade at once, and otherwise its limit. */
  price: Big;
  marketable: boolean;
}

/** A well-formed request that is turned down. Coinbase answers those with status 200. */
export class Rejection extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function reject(code: string, message: string): never {
  throw new Rejection(code, message);
}

export const marketPrice = (product: Product, side: Side): Big =>
  spread(product)[side === 'BUY' ? 'ask' : 'bid'];

export const reaches = (side: Side, limit: Big, market: Big): boolean =>
  side === 'BUY' ? limit.gte(market) : limit.lte(market);

/** In the quote currency. `total` is what a buy pays or a sell gets. */
export function amounts({ side, size, price }: Terms): { value: Big; fee: Big; total: Big } {
  const value = size.times(price);
  const fee = value.times(FEE_RATE);
  return { value, fee, total: side === 'BUY' ? value.plus(fee) : value.minus(fee) };
}

function checkLimit({ limit_price = '0' }: Settings): Big {
  const limit = Big(limit_price);
  if (limit.lte(0)) reject('INVALID_LIMIT_PRICE', 'limit_price must be above zero.');
  if (!limit.mod(QUOTE_STEP).eq(0)) {
    reject('INVALID_PRICE_PRECISION', 'The price has too many decimals.');
  }
  return limit;
}

function checkSize({ base_size, quote_size }: Settings, side: Side, price: Big): Big {
  if (base_size && !quote_size) {
    const size = Big(base_size);
    if (size.times(price).lt(MIN_VALUE)) {
      reject('INVALID_BASE_SIZE_TOO_SMALL', 'The order is too small.');
    }
    if (!size.mod(BASE_STEP).eq(0)) {
      reject('INVALID_SIZE_PRECISION', 'base_size has too many decimals.');
    }
    return size;
  }
  if (base_size || !quote_size) {
    reject('INVALID_ORDER_CONFIG', 'Give either base_size or quote_size.');
  }
  const funds = Big(quote_size);
  if (funds.lt(MIN_VALUE)) reject('INVALID_QUOTE_SIZE_TOO_SMALL', 'The order is too small.');
  if (!funds.mod(QUOTE_STEP).eq(0)) {
    reject('INVALID_QUOTE_SIZE_PRECISION', 'quote_size has too many decimals.');
  }
  // The fee comes out of a buy's quote_size, so that a whole balance can be spent.
  const each = side === 'BUY' ? price.plus(price.times(FEE_RATE)) : price;
  const size = funds.div(each);
  return size.minus(size.mod(BASE_STEP));
}

/** Checks everything about an order but the funds for it. */
export function termsOf(body: OrderBody): Terms {
  const product = productOf(body.product_id) ?? reject('INVALID_PRODUCT_ID', 'No such product.');
  const side = body.side ?? reject('INVALID_SIDE', 'side must be BUY or SELL.');
  const [only, second] = Object.entries(body.order_configuration ?? {});
  if (!only || second || !TYPES[only[0]] || body.attached_order_configuration) {
    const message = `The demo stand-in takes one of ${Object.keys(TYPES).join(', ')}, with nothing attached.`;
    reject('UNSUPPORTED_ORDER_CONFIGURATION', message);
  }
  const [type, settings] = only;
  const market = marketPrice(product, side);
  const limit = type === 'market_market_ioc' ? market : checkLimit(settings);
  const marketable = reaches(side, limit, market);
  if (type === 'market_market_ioc' && side === 'SELL' && settings.quote_size) {
    reject('INVALID_ORDER_CONFIG', 'A market sell takes base_size.');
  }
  if (type === 'limit_limit_gtd' && !(Date.parse(settings.end_time ?? '') > Date.now())) {
    reject('INVALID_ORDER_CONFIG', 'end_time must be in the future.');
  }
  if (marketable && settings.post_only) {
    reject('INVALID_LIMIT_PRICE_POST_ONLY', 'A post-only order must not trade at once.');
  }
  const price = marketable ? market : limit;
  return {
    product,
    side,
    type,
    settings,
    size: checkSize(settings, side, price),
    price,
    marketable,
  };
}
