import { Decimal, min, ONE, ZERO } from '../decimal.js';
import { bookIdOf } from '../markets/market.js';
import type { Order } from '../storage/records.js';
import type { Execution } from './account.js';
import type { Snapshot } from './market-data.js';
import { isBetter, isWaitingForStop, kindOf, remainingSize, worsen } from './order.js';

/** How long the size that an order took stays missing from its price level. */
const TAKEN_FOR_MS = 60_000;
/** Coinbase stops filling a market order this far from the last trade. */
const MARKET_PROTECTION = '0.1';

/** What an order would take from the book now. */
export interface Sweep {
  executions: Execution[];
  /** True if nothing of the order would be left. */
  isComplete: boolean;
}

/**
 * Simulated orders do not change the real book. So this remembers what they took from each level,
 * and hides that size from later orders.
 */
export class Liquidity {
  readonly #taken = new Map<string, { size: Decimal; until: number }>();

  /** Walks the book from its best level, and changes nothing. */
  sweep(order: Order, snapshot: Snapshot): Sweep {
    const executions: Execution[] = [];
    if (isWaitingForStop(order)) return { executions, isComplete: false };
    const { side, settings, rates } = order;
    const limit = order.limit ?? worsen(side, snapshot.lastPrice, MARKET_PROTECTION);
    const funds = kindOf(order) === 'MARKET' ? settings.quote_size : undefined;
    // This is in the quote currency if there are funds, and otherwise in the base currency.
    let left = funds ? Decimal(funds) : remainingSize(order);

    for (const { price, size: shown } of side === 'BUY' ? snapshot.asks : snapshot.bids) {
      if (left.eq(0) || isBetter(side, limit, price)) break;
      const offered = shown.minus(this.#takenAt(order, price));
      if (offered.lte(0)) continue;
      const execution = funds
        ? spend(left, offered, price, rates.taker)
        : executionOf(min(left, offered), price, rates.taker);
      left = left.minus(funds ? execution.value.plus(execution.fee) : execution.size);
      if (execution.size.gt(0)) executions.push(execution);
    }
    return { executions, isComplete: left.eq(0) };
  }

  take(order: Order, { price, size }: Execution): void {
    this.#taken.set(levelKey(order, price), {
      size: size.plus(this.#takenAt(order, price)),
      until: Date.now() + TAKEN_FOR_MS,
    });
  }

  forgetExpired(): void {
    for (const [key, { until }] of this.#taken) if (until <= Date.now()) this.#taken.delete(key);
  }

  #takenAt(order: Order, price: Decimal): Decimal {
    return this.#taken.get(levelKey(order, price))?.size ?? ZERO;
  }
}

const levelKey = ({ product, side }: Order, price: Decimal): string =>
  `${bookIdOf(product.id)} ${side} ${price.toString()}`;

export function executionOf(size: Decimal, price: Decimal, feeRate: Decimal): Execution {
  const value = size.times(price);
  return { price, size, value, fee: value.times(feeRate) };
}

/** As at Coinbase, the fee comes out of the funds, and the size is not rounded to the increment. */
function spend(funds: Decimal, offered: Decimal, price: Decimal, feeRate: Decimal): Execution {
  const wholeLevel = executionOf(offered, price, feeRate);
  if (wholeLevel.value.plus(wholeLevel.fee).lte(funds)) return wholeLevel;
  const value = funds.div(ONE.plus(feeRate));
  return { price, size: value.div(price), value, fee: funds.minus(value) };
}
