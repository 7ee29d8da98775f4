// Applies the order limits to one order, from their description and with none of the proxy's code.
import { decimal, ONE } from './decimal.js';

/** The side that each daily budget counts. The first counts both. */
export const BUDGET_SIDES = {
  max_daily_value: undefined,
  max_daily_buy_value: 'BUY',
  max_daily_sell_value: 'SELL',
};

function readAmounts(text) {
  const pairs = text.split(', ').map((each) => each.split(' '));
  return new Map(pairs.map(([amount, currency]) => [currency, decimal(amount) * ONE]));
}

function readBudgets(limits) {
  return Object.entries(BUDGET_SIDES).flatMap(([limit, side]) => {
    const amounts = limits[limit] ? [...readAmounts(limits[limit])] : [];
    return amounts.map(([currency, cap]) => ({ limit, side, currency, cap }));
  });
}

export const readLimits = (limits = {}) => ({
  products: limits.products,
  sides: limits.sides,
  perOrder: limits.max_order_value && readAmounts(limits.max_order_value),
  budgets: readBudgets(limits),
  percent: limits.max_price_deviation && decimal(limits.max_price_deviation.replace('%', '')),
  perMinute: limits.max_orders_per_minute,
});

function withNumbers({ product, currency, side, ...terms }) {
  const [base, quote, price] = [terms.base, terms.quote, terms.price].map(
    (text) => text && decimal(text),
  );
  return { product, currency, side, base, quote, price };
}

function valueAt({ side, base, quote, price }, book) {
  if (quote) return quote * ONE;
  // A sell's limit price is only a minimum.
  return base * (price && (side === 'BUY' || price > book.ask) ? price : book.ask);
}

function isTooFar({ side, price }, book, percent) {
  const twiceMid = book.bid + book.ask;
  const twiceGap = (2n * price - twiceMid) * (side === 'BUY' ? 1n : -1n);
  return twiceGap * 100n * ONE > twiceMid * percent;
}

function exceededLimit(order, book, { products, sides, perOrder, percent }) {
  if (products && !products.includes(order.product)) return 'products';
  if (sides && !sides.includes(order.side)) return 'sides';
  if (perOrder && valueAt(order, book) > (perOrder.get(order.currency) ?? 0n)) {
    return 'max_order_value';
  }
  return percent && order.price && isTooFar(order, book, percent) && 'max_price_deviation';
}

/** An order passes if it does so with one of the books. Its value is the lowest among those books. */
export function evaluate(plannedOrder, books, limitSets) {
  const order = withNumbers(plannedOrder);
  let value;
  let exceeded = 'the age of a price';
  for (const book of order.quote ? [undefined] : books) {
    const limit = limitSets.map((limits) => exceededLimit(order, book, limits)).find(Boolean);
    if (limit) exceeded = limit;
    else if (value === undefined || valueAt(order, book) < value) value = valueAt(order, book);
  }
  return value === undefined ? { exceeded } : { value };
}
