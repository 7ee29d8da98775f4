import Big from 'big.js';
import { highest, lowest, present } from '../parsers/decimals.js';
import type { Side } from '../../coinbase/products.js';
import type { Order, Price, Prices, Size } from '../parsers/order.js';

/** A function, since many orders are valued with no price at hand. */
export type Market = () => Price;

type Leg = Size & Prices & { readonly side: Side };

const RoundingUp = Big();
RoundingUp.DP = 20;
RoundingUp.RM = Big.roundUp;

export function divideUp(dividend: Big, divisor: Big): Big {
  return new Big(new RoundingUp(dividend).div(divisor));
}

export const opposite = (side: Side): Side => (side === 'BUY' ? 'SELL' : 'BUY');

/** A sell's limit is only a floor, so the market decides what a sell fetches. */
const followsMarket = (leg: Leg): boolean => leg.side === 'SELL' || leg.atMarket;

/** Coinbase may turn the quote size into coins at the limit, and then sell them for more. */
const sellsQuoteAtLimit = (leg: Leg): boolean => leg.side === 'SELL' && leg.limitPrices.length > 0;

export function valueNeedsPrice(order: Order): boolean {
  if (order.exit) return true;
  return order.base ? followsMarket(order) : sellsQuoteAtLimit(order);
}

function baseValue(base: Big, leg: Leg, market: Market): Big {
  const named = [...leg.limitPrices, ...leg.stopPrices];
  return base.times(highest(followsMarket(leg) ? [...named, market().ask] : named));
}

function quoteValue(quote: Big, leg: Leg, market: Market): Big {
  if (!sellsQuoteAtLimit(leg)) return quote;
  const [floor, fill] = [lowest(leg.limitPrices), highest([market().ask, ...leg.stopPrices])];
  return floor.lt(fill) ? divideUp(quote.times(fill), floor) : quote;
}

/** In the quote currency, without fees and without any exit. */
export function legValue(leg: Leg, market: Market): Big {
  const { base, quote } = leg;
  return highest(
    present(base && baseValue(base, leg, market), quote && quoteValue(quote, leg, market)),
  );
}

function lowestFill(order: Order, market: Market): Big {
  if (order.side === 'SELL' && !order.atMarket) return lowest(order.limitPrices);
  return lowest([...order.limitPrices, ...order.stopPrices, market().bid]);
}

export function exitValue(order: Order, market: Market): Big | undefined {
  if (!order.exit) return undefined;
  const fromQuote = order.quote && divideUp(order.quote, lowestFill(order, market));
  const base = highest(present(order.base, fromQuote));
  return legValue({ ...order.exit, side: opposite(order.side), base }, market);
}
