import Big from 'big.js';
import { highest, lowest } from '../parsers/decimals.js';
import type { Side } from '../../coinbase/products.js';
import type { Order } from '../parsers/order.js';
import { divideUp, opposite, type Market } from './value.js';

const worst = (side: Side, prices: readonly Big[]): Big =>
  side === 'BUY' ? highest(prices) : lowest(prices);

export function deviationNeedsPrice(order: Order): boolean {
  return order.limitPrices.length > 0 || Boolean(order.exit?.limitPrices.length);
}

/** The result continues a sentence that starts with "The order" or "The attached exit". */
function describeDeviation(
  side: Side,
  limitPrices: readonly Big[],
  [reference, referenceName]: [Big, string],
  percent: Big,
): string | undefined {
  if (limitPrices.length === 0) return undefined;
  const price = worst(side, limitPrices);
  const sign = side === 'BUY' ? 1 : -1;
  const gap = price.minus(reference).times(sign);
  const allowedGap = reference.times(percent).times('0.01');
  if (gap.lte(allowedGap)) return undefined;

  const actual = divideUp(gap.times(100), reference).round(2, Big.roundUp).toFixed();
  const bound = reference.plus(allowedGap.times(sign)).toFixed();
  const [verb, direction, boundWords] =
    side === 'BUY' ? ['buys', 'above', 'at most'] : ['sells', 'below', 'at least'];
  return `${verb} at ${price.toFixed()}, which is ${actual}% ${direction} ${referenceName} of ${reference.toFixed()}, and max_price_deviation is ${percent.toFixed()}%. Use a limit price of ${boundWords} ${bound}.`;
}

/** An exit starts only once its parent has filled, which may be far from today's market. */
function parentFill({ side, limitPrices, atMarket }: Order, mid: Big): Big {
  if (atMarket) return mid;
  const limit = worst(side, limitPrices);
  return side === 'BUY' ? lowest([limit, mid]) : highest([limit, mid]);
}

/** Describes a limit price that is too far from the market. A trigger is not a price that is paid. */
export function findDeviation(order: Order, market: Market, percent: Big): string | undefined {
  if (!deviationNeedsPrice(order)) return undefined;
  const mid = market().bid.plus(market().ask).times('0.5');
  const own = describeDeviation(order.side, order.limitPrices, [mid, 'the market price'], percent);
  if (own) return `The order ${own}`;
  if (!order.exit) return undefined;
  const entry: [Big, string] = [parentFill(order, mid), 'the entry price'];
  const exit = describeDeviation(opposite(order.side), order.exit.limitPrices, entry, percent);
  return exit && `The attached exit ${exit}`;
}
