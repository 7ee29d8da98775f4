import { randomUUID } from 'node:crypto';
import { Decimal, max, ONE, roundDown, ZERO } from '../decimal.js';
import type { Configuration, Order, OrderTypeName, Side } from '../storage/records.js';

interface OrderType {
  kind: 'MARKET' | 'LIMIT' | 'STOP_LIMIT' | 'BRACKET';
  timeInForce: 'IMMEDIATE_OR_CANCEL' | 'FILL_OR_KILL' | `GOOD_UNTIL_${'CANCELLED' | 'DATE_TIME'}`;
}

export const ORDER_TYPES: Record<OrderTypeName, OrderType> = {
  market_market_ioc: { kind: 'MARKET', timeInForce: 'IMMEDIATE_OR_CANCEL' },
  sor_limit_ioc: { kind: 'LIMIT', timeInForce: 'IMMEDIATE_OR_CANCEL' },
  limit_limit_fok: { kind: 'LIMIT', timeInForce: 'FILL_OR_KILL' },
  limit_limit_gtc: { kind: 'LIMIT', timeInForce: 'GOOD_UNTIL_CANCELLED' },
  limit_limit_gtd: { kind: 'LIMIT', timeInForce: 'GOOD_UNTIL_DATE_TIME' },
  stop_limit_stop_limit_gtc: { kind: 'STOP_LIMIT', timeInForce: 'GOOD_UNTIL_CANCELLED' },
  stop_limit_stop_limit_gtd: { kind: 'STOP_LIMIT', timeInForce: 'GOOD_UNTIL_DATE_TIME' },
  trigger_bracket_gtc: { kind: 'BRACKET', timeInForce: 'GOOD_UNTIL_CANCELLED' },
  trigger_bracket_gtd: { kind: 'BRACKET', timeInForce: 'GOOD_UNTIL_DATE_TIME' },
};

/** When the stop of a bracket triggers, Coinbase sets the limit this far beyond it. */
const BRACKET_SLIPPAGE = '0.05';

export const kindOf = ({ type }: Configuration): OrderType['kind'] => ORDER_TYPES[type].kind;
export const canRest = ({ type }: Configuration): boolean =>
  ORDER_TYPES[type].timeInForce.startsWith('GOOD_UNTIL');
export const opposite = (side: Side): Side => (side === 'BUY' ? 'SELL' : 'BUY');
export const remainingSize = (order: Order): Decimal => order.size.minus(order.filledSize);
export const highestRate = ({ rates }: Order): Decimal => max(rates.maker, rates.taker);
export const spentCurrency = ({ side, product }: Order): string =>
  side === 'BUY' ? product.quote : product.base;

/** True if `price` is strictly better than `other` for somebody on that side. */
export const isBetter = (side: Side, price: Decimal, other: Decimal): boolean =>
  side === 'BUY' ? price.lt(other) : price.gt(other);

/** Moves a price by a fraction of itself, in the direction that is worse for that side. */
export const worsen = (side: Side, price: Decimal, fraction: Decimal | string): Decimal =>
  price.times(side === 'BUY' ? ONE.plus(fraction) : ONE.minus(fraction));

/** What a buy pays, or what a sell receives. */
export const afterFees = (side: Side, value: Decimal, fees: Decimal): Decimal =>
  side === 'BUY' ? value.plus(fees) : value.minus(fees);

/** A stop-limit order is not on the book until its stop triggers. */
export const isWaitingForStop = (order: Order): boolean =>
  kindOf(order) === 'STOP_LIMIT' && !order.stop?.isTriggered;

export const bracketStopLimit = ({ side, product }: Order, stopPrice: Decimal): Decimal =>
  roundDown(worsen(side, stopPrice, BRACKET_SLIPPAGE), product.priceIncrement);

/** The most that the rest of an order can cost. It is derived, so no hold outlives its order. */
export function holdOf(order: Order): Decimal {
  const { status, side, limit = ZERO, stop } = order;
  if (status !== 'OPEN') return ZERO;
  if (side === 'SELL') return remainingSize(order);
  const worstPrice =
    stop && kindOf(order) === 'BRACKET' ? max(limit, bracketStopLimit(order, stop.price)) : limit;
  return remainingSize(order).times(worsen(side, worstPrice, highestRate(order)));
}

export function pricesOf({ settings }: Configuration, side: Side): Pick<Order, 'limit' | 'stop'> {
  const { limit_price, stop_price, stop_direction, stop_trigger_price } = settings;
  const stopPrice = stop_price ?? stop_trigger_price;
  const isUp = stop_price ? stop_direction === 'STOP_DIRECTION_STOP_UP' : side === 'BUY';
  return {
    limit: limit_price ? Decimal(limit_price) : undefined,
    stop: stopPrice ? { price: Decimal(stopPrice), isUp, isTriggered: false } : undefined,
  };
}

/** Makes an open order that the account does not know yet. */
export function newOrder(
  given: Configuration & Pick<Order, 'clientId' | 'product' | 'side' | 'rates' | 'restingSince'>,
): Order {
  const now = Date.now();
  return {
    ...given,
    ...pricesOf(given, given.side),
    id: randomUUID(),
    sequence: 0,
    status: 'OPEN',
    message: '',
    size: Decimal(given.settings.base_size ?? 0),
    needsBook: false,
    exitOrderId: '',
    parentOrderId: '',
    filledSize: ZERO,
    filledValue: ZERO,
    fees: ZERO,
    fillCount: 0,
    edits: [],
    createdAt: now,
    updatedAt: now,
  };
}
