import type Big from 'big.js';
import { spends, type Order, type Orders } from '../orders.js';
import { amounts, TYPES } from '../terms.js';
import { found, passes, wholeNumber, type Routes } from './route.js';

const PAGE = 1000;

function describeOrder({ id, clientId, created, status, terms, filled }: Order): object {
  const { value, fee, total } = amounts(terms);
  const ifFilled = (amount: Big): string => (filled ? amount.toFixed() : '0');
  return {
    order_id: id,
    client_order_id: clientId,
    product_id: terms.product.id,
    product_type: 'SPOT',
    side: terms.side,
    status,
    order_type: terms.settings.limit_price ? 'LIMIT' : 'MARKET',
    time_in_force: TYPES[terms.type],
    order_configuration: { [terms.type]: terms.settings },
    size_in_quote: Boolean(terms.settings.quote_size),
    created_time: created,
    last_fill_time: filled ?? null,
    completion_percentage: filled ? '100' : '0',
    number_of_fills: filled ? '1' : '0',
    filled_size: ifFilled(terms.size),
    average_filled_price: ifFilled(terms.price),
    filled_value: ifFilled(value),
    total_fees: ifFilled(fee),
    total_value_after_fees: ifFilled(total),
    outstanding_hold_amount: status === 'OPEN' ? spends(terms).amount.toFixed() : '0',
    pending_cancel: false,
    settled: Boolean(filled),
  };
}

function describeFill({ id, sequence, terms, filled }: Order): object {
  return {
    entry_id: `${sequence}`,
    trade_id: `${sequence}`,
    order_id: id,
    product_id: terms.product.id,
    side: terms.side,
    trade_type: 'FILL',
    trade_time: filled,
    sequence_timestamp: filled,
    price: terms.price.toFixed(),
    size: terms.size.toFixed(),
    size_in_quote: false,
    commission: amounts(terms).fee.toFixed(),
    liquidity_indicator: terms.marketable ? 'TAKER' : 'MAKER',
  };
}

/** The cursor names an order and not a position, so that cancelling between pages skips none. */
function page(orders: Order[], query: URLSearchParams): { rows: Order[]; cursor: string } {
  const before = wholeNumber(query, 'cursor', Infinity);
  const matching = orders.filter(
    ({ id, sequence, status, terms }) =>
      sequence < before &&
      passes(query, 'order_id', id) &&
      passes(query, 'order_status', status) &&
      passes(query, 'order_side', terms.side) &&
      passes(query, 'product_id', terms.product.id),
  );
  const rows = matching.slice(0, wholeNumber(query, 'limit', PAGE));
  return { rows, cursor: rows.length < matching.length ? String(rows.at(-1)?.sequence) : '' };
}

export const historyRoutes = (orders: Orders): Routes => ({
  'GET /orders/historical/batch': ({ query }) => {
    const { rows, cursor } = page(orders.all, query);
    return { orders: rows.map(describeOrder), has_next: cursor !== '', cursor };
  },
  'GET /orders/historical/fills': ({ query }) => {
    const done = orders.all.filter(({ filled }) => filled);
    const { rows, cursor } = page(done, query);
    return { fills: rows.map(describeFill), cursor };
  },
  'GET /orders/historical/{id}': ({ id }) => ({
    order: describeOrder(found(orders.get(id), 'order')),
  }),
});
