import type { Account } from '../../engine/account.js';
import { ORDER_TYPES } from '../../engine/order.js';
import { filterValues, HttpError, matches, wholeNumber, type Routes } from '../../routing.js';
import type { Fill, Order } from '../../storage/records.js';
import { describeFill, describeOrder } from '../order-replies.js';

const MAX_PAGE = 1000;
const DEFAULT_FILLS_PAGE = 100;
const FINAL_STATUSES = ['FILLED', 'CANCELLED', 'EXPIRED', 'FAILED'];

interface Listing<T> {
  /** Lists the rows below a sequence number, newest first. */
  rowsBefore: (sequence: number) => Iterable<T>;
  timeOf: (row: T) => number;
  /** The start is inclusive and the end is exclusive. */
  period: [start: number, end: number];
  isWanted: (row: T) => boolean;
  sortKeys: Record<string, (row: T) => number>;
  defaultLimit: number;
}

/** The cursor names a row and not a position, so that cancelling between pages skips none. */
function page<T extends { sequence: number }>(
  query: URLSearchParams,
  { rowsBefore, timeOf, period: [start, end], isWanted, sortKeys, defaultLimit }: Listing<T>,
): { rows: T[]; cursor: string } {
  const limit = Math.min(wholeNumber(query, 'limit', defaultLimit), MAX_PAGE);
  const [sortBy] = filterValues(query, 'sort_by');
  const sortKey = new Map(Object.entries(sortKeys)).get(sortBy ?? '');
  if (sortBy && !sortKey) throw new HttpError(400, 'sort_by has an unknown value.');
  const keyOf = sortKey ?? (() => 0);
  const cursor = query.get('cursor')?.split('_').map(Number) ?? [];
  if (!cursor.every(Number.isFinite)) throw new HttpError(400, 'cursor is not valid.');
  const [lastSequence = Number.MAX_SAFE_INTEGER, lastKey = sortKey ? Infinity : 0] = cursor;

  const wanted: T[] = [];
  for (const row of rowsBefore(sortKey ? Number.MAX_SAFE_INTEGER : lastSequence)) {
    if (timeOf(row) < start || (!sortKey && wanted.length > limit)) break;
    const isAfterCursor = (keyOf(row) - lastKey || row.sequence - lastSequence) < 0;
    if (isAfterCursor && timeOf(row) < end && isWanted(row)) wanted.push(row);
  }
  const rows = wanted.sort((a, b) => keyOf(b) - keyOf(a)).slice(0, limit);
  const last = wanted.length > limit ? rows.at(-1) : undefined;
  return { rows, cursor: last ? `${last.sequence}_${keyOf(last)}` : '' };
}

function timeParameter(query: URLSearchParams, name: string, otherwise: number): number {
  const text = query.get(name);
  if (text === null) return otherwise;
  // A plus sign in the time zone arrives as a space if the client did not escape it.
  const time = /^\d{4}-/.test(text) ? Date.parse(text.replace(/ (?=\d\d:\d\d$)/, '+')) : NaN;
  if (Number.isNaN(time)) throw new HttpError(400, `${name} must be a time in RFC 3339 format.`);
  return time;
}

const matchesCommonFilters = (
  query: URLSearchParams,
  { product, side, type }: Order | Fill,
): boolean =>
  matches(query, 'product_id', product.id) &&
  matches(query, 'product_type', 'SPOT') &&
  matches(query, 'asset_filter', product.base, product.quote) &&
  matches(query, 'order_side', side) &&
  matches(query, 'order_type', ORDER_TYPES[type].kind);

function listOrders(account: Account, query: URLSearchParams): ReturnType<typeof page<Order>> {
  const statuses = new Set(filterValues(query, 'order_status'));
  if (statuses.has('OPEN') && statuses.size > 1) {
    throw new HttpError(400, 'Cannot pass multiple statuses with OPEN');
  }
  const needsHistory = statuses.size === 0 || FINAL_STATUSES.some((name) => statuses.has(name));
  const start = timeParameter(query, 'start_date', 0);
  const end = timeParameter(query, 'end_date', Infinity);
  return page<Order>(query, {
    rowsBefore: (sequence) =>
      needsHistory
        ? account.storage.ordersBefore(sequence)
        : [...account.openOrders.values()].reverse(),
    timeOf: (order) => order.createdAt,
    // As at Coinbase, dates do not apply to a list of open orders.
    period: statuses.has('OPEN') ? [0, Infinity] : [Math.max(start, oldestOf(account, query)), end],
    isWanted: (order) =>
      matchesCommonFilters(query, order) &&
      matches(query, 'order_id', order.id) &&
      matches(query, 'order_status', order.status) &&
      matches(query, 'time_in_force', ORDER_TYPES[order.type].timeInForce) &&
      matches(query, 'order_placement_source', 'RETAIL_ADVANCED'),
    sortKeys: {
      LIMIT_PRICE: (order) => order.limit?.toNumber() ?? 0,
      LAST_FILL_TIME: (order) => order.lastFillAt ?? 0,
      LAST_UPDATE_TIME: (order) => order.updatedAt,
    },
    defaultLimit: MAX_PAGE,
  });
}

function listFills(account: Account, query: URLSearchParams): ReturnType<typeof page<Fill>> {
  const start = timeParameter(query, 'start_sequence_timestamp', 0);
  const end = timeParameter(query, 'end_sequence_timestamp', Infinity);
  return page<Fill>(query, {
    rowsBefore: (sequence) => account.storage.fillsBefore(sequence),
    timeOf: (fill) => fill.time,
    period: [Math.max(start, oldestOf(account, query)), end],
    isWanted: (fill) =>
      matchesCommonFilters(query, fill) &&
      matches(query, 'order_id', fill.orderId) &&
      matches(query, 'trade_id', `${fill.sequence}`),
    sortKeys: { PRICE: (fill) => fill.price.toNumber(), TRADE_TIME: (fill) => fill.time },
    defaultLimit: DEFAULT_FILLS_PAGE,
  });
}

/** When the oldest of the named orders was placed. A search need not read what came before. */
function oldestOf(account: Account, query: URLSearchParams): number {
  const times = filterValues(query, 'order_id').map(
    (id) => account.order(id)?.createdAt ?? Infinity,
  );
  return times.length > 0 ? Math.min(...times) : 0;
}

export const historyRoutes = (account: Account): Routes => ({
  'GET /orders/historical/batch': ({ query }) => {
    const { rows, cursor } = listOrders(account, query);
    const orders = rows.map((order) => describeOrder(order, account.state));
    return { orders, sequence: '0', has_next: cursor !== '', cursor, proof_token_required: false };
  },
  'GET /orders/historical/fills': ({ query }) => {
    const { rows, cursor } = listFills(account, query);
    const fills = rows.map((fill) => describeFill(fill, account.state));
    return { fills, cursor, proof_token_required: false };
  },
  'GET /orders/historical/{id}': ({ id }) => {
    const order = account.order(id);
    // Clients recognise a missing order by this text of Coinbase's.
    if (!order) throw new HttpError(404, 'order with this orderID was not found');
    return { order: describeOrder(order, account.state) };
  },
});
