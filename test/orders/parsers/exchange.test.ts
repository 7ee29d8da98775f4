import { expect, test } from 'vitest';
import { exchangeOrders as api } from '../../../src/orders/parsers/exchange/exchange.js';
import { LookupError } from '../../../src/coinbase/internal-request.js';
import { replyingWith, expectCannotValue, fakeQuery, parse, listOpen } from './support.js';

const place = (terms: object, line = 'POST /orders'): Promise<string> =>
  parse(api, line, { product_id: 'btc-usd', side: 'sell', ...terms });

test.each([
  [{ size: '2', price: '100' }, 'base 2 limit 100'],
  [{ type: 'limit', funds: '50', price: '100' }, 'quote 50 limit 100'],
  [{ type: 'market', size: '2', funds: '50' }, 'base 2 quote 50 market'],
  [{ type: 'market', size: '2', price: '1' }, 'base 2 limit 1 market'],
  [{ type: 'stop', size: '2', stop: 'loss', stop_price: '90' }, 'base 2 stop 90 market'],
  [
    { size: '2', price: '120', stopPrice: '90', stopLimitPrice: '89' },
    'base 2 limit 120/89 stop 90',
  ],
])('%j is parsed as %s', async (terms, expected) => {
  expect(await place(terms)).toBe(`SELL BTC-USD ${expected}`);
});

test.each([
  [{ size: '2' }, 'without price'],
  [{ type: 'stop', size: '2' }, 'without stop_price'],
  [{ type: 'market' }, 'without size or funds'],
  [{ size: '2', funds: '50', price: '100' }, 'both size and funds'],
  [{ type: 'market', size: '2', side: 'SELL' }, 'side must be "buy" or "sell"'],
  [{ type: 'market', size: '2', side: 0 }, 'side must be "buy" or "sell"'],
  [{ type: 'MARKET', size: '2' }, 'type must be'],
  [{ type: 'market', size: -2 }, 'size must be a decimal'],
  [{ type: 'market', size: 0 }, 'size must be above zero'],
  [{ type: 'market', size: '2', overdraft_enabled: true }, '(overdraft_enabled)'],
])('%j is refused: %s', (terms, reason) => expectCannotValue(place(terms), reason));

const withSize = (size: string): Promise<string> =>
  parse(
    api,
    'POST /orders',
    Buffer.from(`{"product_id":"A-B","side":"buy","price":1.50,"size":${size}}`),
  );

test.each([
  ['0.1', '0.1'],
  ['5e-06', '0.000005'],
  ['5.000000000000000001', '5.000000000000000001'],
  ['9007199254740993', '9007199254740993'],
])('the JSON number %s is valued as exactly %s', async (text, size) => {
  expect(await withSize(text)).toBe(`BUY A-B base ${size} limit 1.5`);
});

test.each([
  ['1e400', 'size must be a decimal'],
  ['1e-400', 'size must be a decimal'],
  ['1e999999999', 'size must be a decimal'],
  ['1,"size":2', 'same field twice'],
])('the JSON number %s is refused', (text, reason) => expectCannotValue(withSize(text), reason));

test('another endpoint is refused', () =>
  expectCannotValue(place({ size: '2', price: '1' }, 'POST /conversions'), 'This endpoint'));

test('the product and its price come from public routes', async () => {
  const query = replyingWith({ quote_currency: 'EUR', bid: '99', ask: '101', price: '5' });
  expect(await api.product(query, 'BTC-EUR', '/orders')).toEqual({ quoteCurrency: 'EUR' });
  const price = await api.price(query, 'BTC-EUR', '/orders');
  expect(`${price.bid} ${price.ask}`).toBe('99 101');
  expect(query.requests).toEqual([
    { method: 'GET', path: '/products/BTC-EUR', signed: false },
    { method: 'GET', path: '/products/BTC-EUR/ticker', signed: false },
  ]);
  await expectCannotValue(
    api.product(
      fakeQuery(() => ({ status: 404 })),
      'A-B',
      '',
    ),
    'no product A-B',
  );
});

test('only the status "rejected" is a rejection', () => {
  expect(api.rejection({ status: 'rejected', reject_reason: 'post only' })).toEqual({
    reason: 'post only',
    repeatedId: false,
  });
  expect(api.rejection({ status: 'pending', reject_reason: '' })).toBeUndefined();
});

test('the list follows CB-AFTER and leaves out orders that only wait to settle', async () => {
  const pages: Record<string, object[]> = {
    '/orders?limit=100': [
      { id: 'a', product_id: 'A-B', status: 'open' },
      { id: 'b', status: 'done' },
    ],
    '/orders?limit=100&after=1': [{ id: 'c', status: 'pending' }],
    '/orders?limit=100&after=2': [],
  };
  let count = 0;
  const query = fakeQuery(({ path }) => ({
    json: pages[path],
    headers: { 'cb-after': `${++count}` },
  }));
  expect(await listOpen(api, query)).toEqual([
    { id: 'a', product: 'A-B' },
    { id: 'c', product: 'unknown' },
  ]);
});

test('a failed second page is a failure', async () => {
  const query = fakeQuery(({ path }) =>
    path.includes('after')
      ? { status: 500 }
      : { json: [{ id: 'a' }], headers: { 'cb-after': '1' } },
  );
  await expect(listOpen(api, query)).rejects.toThrow(LookupError);
});

test('one request cancels all, and none is sent for nothing', async () => {
  const query = replyingWith([]);
  await api.cancel(query, []);
  await api.cancel(
    query,
    ['a', 'b'].map((id) => ({ id, product: 'A-B' })),
  );
  expect(query.requests).toEqual([{ method: 'DELETE', path: '/orders', signed: true }]);
});
