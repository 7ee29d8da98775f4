import { expect } from 'vitest';
import {
  CannotValueError,
  type Order,
  type OrderApi,
  type Prices,
} from '../../../src/orders/parsers/order.js';
import type { QueryCoinbase, InternalRequest } from '../../../src/coinbase/internal-request.js';

export const V3 = '/api/v3/brokerage';

interface Answer {
  status?: number;
  headers?: Record<string, string>;
  json?: unknown;
}

export function fakeAsk(
  answer: (question: InternalRequest) => Answer,
): QueryCoinbase & { asked: InternalRequest[] } {
  const asked: InternalRequest[] = [];
  const ask: QueryCoinbase = async (question) => {
    asked.push(question);
    return { status: 200, headers: {}, json: undefined, ...answer(question) };
  };
  return Object.assign(ask, { asked });
}

export const answering = (json: unknown): ReturnType<typeof fakeAsk> => fakeAsk(() => ({ json }));

function priceWords({ limitPrices, stopPrices, atMarket }: Prices): unknown[] {
  return [
    limitPrices.length > 0 && `limit ${limitPrices.join('/')}`,
    stopPrices.length > 0 && `stop ${stopPrices.join('/')}`,
    atMarket && 'market',
  ];
}

/** A whole order in one line, such as `BUY BTC-USD base 2 limit 100`. */
export function spell(order: Order): string {
  const { side, product, base, quote, exit } = order;
  const sizes = [base && `base ${base}`, quote && `quote ${quote}`];
  const exitWords = exit ? ['exit', ...priceWords(exit)] : [];
  return [side, product, ...sizes, ...priceWords(order), ...exitWords].filter(Boolean).join(' ');
}

/** Spells the order that a request comes to. `placed` is the order that an edit finds. */
export async function reading(
  api: OrderApi,
  line: string,
  body: unknown,
  placed?: object,
): Promise<string> {
  const [method = '', path = ''] = line.split(' ');
  const read = api.read(method, path, body);
  if (read.kind === 'quote') return 'quote';
  return spell(
    read.kind === 'order' ? read.order : await read.complete(answering({ order: placed })),
  );
}

export async function expectUnreadable(attempt: Promise<unknown>, reason: string): Promise<void> {
  await expect(attempt).rejects.toThrow(CannotValueError);
  await expect(attempt).rejects.toThrow(reason);
  await expect(attempt).rejects.toThrow(/^[A-Z].*\.$/);
}
