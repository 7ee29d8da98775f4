// The limits on one order, worked out from their description and with none of the proxy's code.
import { decimal, ONE } from './decimal.js';

function readAmounts(text) {
  const pairs = text.split(', ').map((each) => each.split(' '));
  return new Map(pairs.map(([amount, currency]) => [currency, decimal(amount) * ONE]));
}

export const readLimits = (limits = {}) => ({
  products: limits.products,
  sides: limits.sides,
  perOrder: limits.max_order_value && readAmounts(limits.max_order_value),
  daily: limits.max_daily_value && readAmounts(limits.max_daily_value),
  percent: limits.max_price_deviation && decimal(limits.max_price_deviation.replace('%', '')),
  perMinute: limits.max_orders_per_minute,
});

export function readOrder(body) {
  const { product_id: product, side, order_configuration } = JSON.parse(body);
  const [terms] = Object.values(order_configuration);
  const [base, quote, price] = [terms.base_size, terms.quote_size, terms.limit_price].map(
    (text) => text && decimal(text),
  );
  return { product, currency: product.split('-')[1], side, base, quote, price };
}

function valueAt({ side, base, quote, price }, book) {
  if (quote) return quote * ONE;
  // A sell's limit is only a floor.
  return base * (price && (side === 'BUY' || price > book.ask) ? price : book.ask);
}

function isTooFar({ side, price }, book, percent) {
  const twiceMid = book.bid + book.ask;
  const twiceGap = (2n * price - twiceMid) * (side === 'BUY' ? 1n : -1n);
  return twiceGap * 100n * ONE > twiceMid * percent;
}

function brokenLimit(order, book, { products, sides, perOrder, percent }) {
  if (products && !products.includes(order.product)) return 'products';
  if (sides && !sides.includes(order.side)) return 'sides';
  if (perOrder && valueAt(order, book) > (perOrder.get(order.currency) ?? 0n)) {
    return 'max_order_value';
  }
  return percent && order.price && isTooFar(order, book, percent) && 'max_price_deviation';
}

/** An order passes if one of the books lets it, and is worth the least that any such book says. */
export function appraise(order, books, sets) {
  let [value, broken] = [undefined, 'the age of a price'];
  for (const book of order.quote ? [undefined] : books) {
    const limit = sets.map((set) => brokenLimit(order, book, set)).find(Boolean);
    if (limit) broken = limit;
    else if (value === undefined || valueAt(order, book) < value) value = valueAt(order, book);
  }
  return value === undefined ? { broken } : { value };
}
