import Big from 'big.js';
import { highest, lowest, present } from '../parsers/decimals.js';
import type { Side } from '../../coinbase/products.js';
import type { Order, Price, Prices, Size } from '../parsers/order.js';

/** This is a function because many orders can be valued without a price. */
export type Market = () => Price;

type Leg = Size & Prices & { readonly side: Side };

/** Coinbase sets the limit price of a bracket's stop 5% beyond its trigger. */
const BRACKET_STOP_FACTOR = { BUY: '1.05', SELL: '0.95' };

const RoundingUp = Big();
RoundingUp.DP = 20;
RoundingUp.RM = Big.roundUp;

export function divideUp(dividend: Big, divisor: Big): Big {
  return new Big(new RoundingUp(dividend).div(divisor));
}

export const opposite = (side: Side): Side => (side === 'BUY' ? 'SELL' : 'BUY');

/** A sell's limit is only a floor, so the market price decides what a sell is worth. */
const followsMarket = (leg: Leg): boolean => leg.side === 'SELL' || leg.atMarket;

/** Coinbase may turn the quote size into coins at the limit, and then sell them for more. */
const sellsQuoteAtLimit = (leg: Leg): boolean => leg.side === 'SELL' && leg.limitPrices.length > 0;

export function valueNeedsPrice(order: Order): boolean {
  if (order.exit) return true;
  return order.base ? followsMarket(order) : sellsQuoteAtLimit(order);
}

/** Gives the limit prices in the order, and the one that Coinbase adds to a bracket. */
function allLimitPrices({ side, limitPrices, stopPrices, isBracket }: Leg): Big[] {
  const stopLimits = isBracket
    ? stopPrices.map((stop) => stop.times(BRACKET_STOP_FACTOR[side]))
    : [];
  return [...limitPrices, ...stopLimits];
}

function baseValue(base: Big, leg: Leg, market: Market): Big {
  const named = [...allLimitPrices(leg), ...leg.stopPrices];
  return base.times(highest(followsMarket(leg) ? [...named, market().ask] : named));
}

function quoteValue(quote: Big, leg: Leg, market: Market): Big {
  if (!sellsQuoteAtLimit(leg)) return quote;
  const floor = lowest(allLimitPrices(leg));
  const fill = highest([market().ask, ...leg.stopPrices]);
  return floor.lt(fill) ? divideUp(quote.times(fill), floor) : quote;
}

/** The value is in the quote currency. It includes neither fees nor an attached exit. */
export function legValue(leg: Leg, market: Market): Big {
  const { base, quote } = leg;
  const values = present(
    base && baseValue(base, leg, market),
    quote && quoteValue(quote, leg, market),
  );
  return leg.stopsAtSmallerSize ? lowest(values) : highest(values);
}

function lowestFill(order: Order, market: Market): Big {
  if (order.side === 'SELL' && !order.atMarket) return lowest(order.limitPrices);
  return lowest([...allLimitPrices(order), ...order.stopPrices, market().bid]);
}

export function exitValue(order: Order, market: Market): Big | undefined {
  if (!order.exit) return undefined;
  const fromQuote = order.quote && divideUp(order.quote, lowestFill(order, market));
  const base = highest(present(order.base, fromQuote));
  return legValue({ ...order.exit, side: opposite(order.side), base }, market);
}
