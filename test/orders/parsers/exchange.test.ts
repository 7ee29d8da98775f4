import { expect, test } from 'vitest';
import { exchangeOrders as api } from '../../../src/orders/parsers/exchange.js';
import { LookupError } from '../../../src/coinbase/internal-request.js';
import { answering, expectUnreadable, fakeAsk, reading } from './support.js';

const place = (terms: object, line = 'POST /orders'): Promise<string> =>
  reading(api, line, { product_id: 'btc-usd', side: 'sell', ...terms });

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
])('%j is read as %s', async (terms, expected) => {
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
  [{ type: 'market', size: 2 }, 'JSON number'],
  [{ type: 'market', size: '2', overdraft_enabled: true }, '(overdraft_enabled)'],
])('%j is refused: %s', (terms, reason) => expectUnreadable(place(terms), reason));

test('another endpoint is refused', () =>
  expectUnreadable(place({ size: '2', price: '1' }, 'POST /conversions'), 'This endpoint'));

test('the product and its price come from public routes', async () => {
  const ask = answering({ quote_currency: 'EUR', bid: '99', ask: '101', price: '5' });
  expect(await api.product(ask, 'BTC-EUR', '/orders')).toEqual({ quoteCurrency: 'EUR' });
  const price = await api.price(ask, 'BTC-EUR', '/orders');
  expect(`${price.bid} ${price.ask}`).toBe('99 101');
  expect(ask.asked).toEqual([
    { method: 'GET', path: '/products/BTC-EUR', signed: false },
    { method: 'GET', path: '/products/BTC-EUR/ticker', signed: false },
  ]);
  await expectUnreadable(
    api.product(
      fakeAsk(() => ({ status: 404 })),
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
  const ask = fakeAsk(({ path }) => ({ json: pages[path], headers: { 'cb-after': `${++count}` } }));
  expect(await api.listOpen(ask)).toEqual([
    { id: 'a', product: 'A-B' },
    { id: 'c', product: 'unknown' },
  ]);
});

test('a failed second page is no answer', async () => {
  const ask = fakeAsk(({ path }) =>
    path.includes('after')
      ? { status: 500 }
      : { json: [{ id: 'a' }], headers: { 'cb-after': '1' } },
  );
  await expect(api.listOpen(ask)).rejects.toThrow(LookupError);
});

test('one request cancels all, and none is sent for nothing', async () => {
  const ask = answering([]);
  await api.cancel(ask, []);
  await api.cancel(
    ask,
    ['a', 'b'].map((id) => ({ id, product: 'A-B' })),
  );
  expect(ask.asked).toEqual([{ method: 'DELETE', path: '/orders', signed: true }]);
});
