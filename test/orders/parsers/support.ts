import { expect } from 'vitest';
import {
  CannotValueError,
  type OpenOrder,
  type Order,
  type OrderApi,
  type Prices,
} from '../../../src/orders/parsers/order.js';
import { parseTradeRequest } from '../../../src/orders/parsers/request.js';
import type { QueryCoinbase, InternalRequest } from '../../../src/coinbase/internal-request.js';

export const V3 = '/api/v3/brokerage';

interface Reply {
  status?: number;
  headers?: Record<string, string>;
  json?: unknown;
}

export function fakeQuery(
  reply: (request: InternalRequest) => Reply,
): QueryCoinbase & { requests: InternalRequest[] } {
  const requests: InternalRequest[] = [];
  const query: QueryCoinbase = async (request) => {
    requests.push(request);
    return { status: 200, headers: {}, json: undefined, ...reply(request) };
  };
  return Object.assign(query, { requests });
}

export const replyingWith = (json: unknown): ReturnType<typeof fakeQuery> =>
  fakeQuery(() => ({ json }));

function priceWords({ limitPrices, stopPrices, atMarket, isBracket }: Prices): unknown[] {
  return [
    limitPrices.length > 0 && `limit ${limitPrices.join('/')}`,
    stopPrices.length > 0 && `stop ${stopPrices.join('/')}`,
    atMarket && 'market',
    isBracket && 'bracket',
  ];
}

/** A whole order in one line, such as `BUY BTC-USD base 2 limit 100`. */
export function describeOrder(order: Order): string {
  const { side, product, base, quote, exit, settlementCurrency } = order;
  const sizes = [base && `base ${base.toFixed()}`, quote && `quote ${quote.toFixed()}`];
  if (settlementCurrency) sizes.push(`in ${settlementCurrency}`);
  const exitWords = exit ? ['exit', ...priceWords(exit)] : [];
  return [side, product, ...sizes, ...priceWords(order), ...exitWords].filter(Boolean).join(' ');
}

/** Parses a request and describes its order. `placed` is the order that an edit finds. */
export async function parse(
  api: OrderApi,
  line: string,
  body: unknown,
  placed?: object,
): Promise<string> {
  const [method = '', path = ''] = line.split(' ');
  const bytes = Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body) ?? '');
  const parsed = parseTradeRequest(api, { method, path, query: '', body: bytes });
  if (parsed.kind === 'quote') return 'quote';
  return describeOrder(
    parsed.kind === 'order' ? parsed.order : await parsed.complete(replyingWith({ order: placed })),
  );
}

export async function expectCannotValue(attempt: Promise<unknown>, reason: string): Promise<void> {
  await expect(attempt).rejects.toThrow(CannotValueError);
  await expect(attempt).rejects.toThrow(reason);
  await expect(attempt).rejects.toThrow(/^[A-Z].*\.$/);
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** Reads every list of open orders, one after another. */
export async function listOpen(api: OrderApi, query: QueryCoinbase): Promise<OpenOrder[]> {
  const orders: OpenOrder[] = [];
  for (const list of await api.openOrderLists(query)) {
    orders.push(...(await collect(list.pages)).flat());
  }
  return orders;
}
