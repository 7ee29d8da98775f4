import { expect, test } from 'vitest';
import { LookupError } from '../../../src/coinbase/internal-request.js';
import { primeOrders as api } from '../../../src/orders/parsers/prime/prime.js';
import { expectUnreadable, fakeAsk, reading } from './support.js';

const P = '/v1/portfolios/p1';
const ORDER = {
  product_id: 'ETH-USD',
  side: 'SELL',
  type: 'LIMIT',
  base_quantity: '2',
  limit_price: '100',
};
const place = (terms: object): Promise<string> =>
  reading(api, `POST ${P}/order`, { ...ORDER, ...terms });
const edit = (terms: object, placed: object): Promise<string> =>
  reading(
    api,
    `PUT ${P}/orders/o1/edit`,
    { base_quantity: '3', limit_price: '105', ...terms },
    { ...ORDER, ...placed },
  );
const routes = (replies: Record<string, unknown>): ReturnType<typeof fakeAsk> =>
  fakeAsk(({ path }) => (path in replies ? { json: replies[path] } : { status: 404 }));

test.each([
  [{ portfolioId: 'p1', is_raise_exact: false }, 'base 2 limit 100'],
  [{ type: 'MARKET', base_quantity: '', quote_value: '50', limit_price: '' }, 'quote 50 market'],
  [{ type: 'MARKET' }, 'base 2 limit 100 market'],
  [{ type: 'STOP_LIMIT', stop_price: '101' }, 'base 2 limit 100 stop 101'],
  [{ type: 'PEG', offset: '0', peg_offset_type: 'PEG_OFFSET_TYPE_BPS' }, 'base 2 limit 100'],
])('%j is read as %s', async (terms, expected) => {
  expect(await place(terms)).toBe(`SELL ETH-USD ${expected}`);
});

test.each<[object, string]>([
  [{ portfolio_id: 'p2' }, 'differs from the path'],
  [{ isRaiseExact: true }, 'can sell more than it states'],
  [{ is_raise_exact: 'true' }, 'must be true or false'],
  [{ quote_value: '50' }, 'both base_quantity and quote_value'],
  [{ type: null }, 'without type'],
  [{ type: 2 }, 'type must be'],
  ...['LIMIT', 'TWAP', 'PEG', 'BLOCK', 'RFQ'].map((type): [object, string] => [
    { type, limit_price: '' },
    'without limit_price',
  ]),
])('%j is refused: %s', (terms, reason) => expectUnreadable(place(terms), reason));

test('a quote may be asked for but not accepted', async () => {
  expect(await reading(api, `POST ${P}/rfq`, ORDER)).toBe('quote');
  await expectUnreadable(reading(api, `POST ${P}/accept_quote`, {}), 'states no size');
});

test.each([
  `POST ${P}/orders`,
  `POST ${P}/orders/o1/edit`,
  `PUT ${P}/orders/../edit`,
  'POST /order',
])('%s is refused', (line) => expectUnreadable(reading(api, line, ORDER), 'This endpoint'));

test.each([
  [{ product_id: 'eth-usd' }, { stop_price: '' }, 'base 3 limit 105'],
  [{ base_quantity: '', quoteValue: '70' }, {}, 'quote 70 limit 105'],
  [{}, { type: 'STOP_LIMIT', stop_price: '110' }, 'base 3 limit 105 stop 110'],
  [{ stop_price: '106' }, { type: 'STOP_LIMIT', stop_price: '110' }, 'base 3 limit 105 stop 106'],
])('the edit %j on %j becomes %s', async (terms, placed, expected) => {
  expect(await edit(terms, placed)).toBe(`SELL ETH-USD ${expected}`);
});

test.each([
  [{ product_id: 'BTC-USD' }, {}, 'The order is for ETH-USD'],
  [{ portfolio_id: 'p2' }, {}, 'differs from the path'],
  [{ limit_price: null }, {}, 'without limit_price'],
  [{ base_quantity: null }, {}, 'without base_quantity or quote_value'],
  [{}, { type: 'MARKET' }, 'this type of order'],
  [{}, { is_raise_exact: true }, 'is_raise_exact'],
])('the edit %j on %j is refused: %s', (terms, placed, reason) =>
  expectUnreadable(edit(terms, placed), reason),
);

const PRODUCTS = {
  [`${P}/products?limit=1000`]: {
    products: [{ id: 'BIT-26APR24-CDE', product_type: 'FUTURE' }, { id: 'OLD-USD' }],
    pagination: { has_next: true, next_cursor: 'n' },
  },
  [`${P}/products?limit=1000&cursor=n`]: {
    products: [{ id: 'ETH-BTC', product_type: 'SPOT', quote_min_size: '0.00000001' }],
    pagination: { has_next: false, next_cursor: '' },
  },
};

test("a product is found in the portfolio's pages, and must be spot", async () => {
  const find = (id: string): Promise<unknown> => api.product(routes(PRODUCTS), id, `${P}/order`);
  expect(await find('ETH-BTC')).toMatchObject({ quoteCurrency: 'BTC' });
  await expectUnreadable(find('BIT-26APR24-CDE'), 'not a spot product');
  await expectUnreadable(find('A-B'), 'no product A-B');
  await expect(find('OLD-USD')).rejects.toThrow(LookupError);
});

test('the price comes from the preview of a small order', async () => {
  const ask = routes({
    ...PRODUCTS,
    [`${P}/order_preview`]: { best_bid: '0.03', best_ask: '0.04' },
  });
  const price = await api.price(
    ask,
    'ETH-BTC',
    `${P}/orders/o1/edit`,
    await api.product(ask, 'ETH-BTC', `${P}/order`),
  );
  expect(`${price.bid} ${price.ask}`).toBe('0.03 0.04');
  expect(ask.asked.at(-1)).toEqual({
    method: 'POST',
    path: `${P}/order_preview`,
    body: { product_id: 'ETH-BTC', side: 'BUY', type: 'MARKET', quote_value: '0.0000001' },
    signed: true,
  });
});

const LISTS = {
  '/v1/portfolios': { portfolios: [{ id: 'p1' }, { id: 'p2' }] },
  [`${P}/open_orders`]: {
    orders: [{ id: 'a', product_id: 'A-B' }],
    pagination: { has_next: true, next_cursor: 'n' },
  },
  [`${P}/open_orders?cursor=n`]: { orders: [{ id: 'b', product_id: 'A-B' }] },
};

test('orders of every portfolio are listed, and each is cancelled though the others fail', async () => {
  const list = routes({ ...LISTS, '/v1/portfolios/p2/open_orders': { orders: [{ id: 'c' }] } });
  const ask = fakeAsk(() => {
    throw new Error('reset');
  });
  await api.cancel(ask, await api.listOpen(list));
  expect(ask.asked.map(({ method, path }) => `${method} ${path}`)).toEqual([
    `POST ${P}/orders/a/cancel`,
    `POST ${P}/orders/b/cancel`,
    'POST /v1/portfolios/p2/orders/c/cancel',
  ]);
});

test('a portfolio that cannot be listed is no answer', () =>
  expect(api.listOpen(routes(LISTS))).rejects.toThrow(LookupError));

test('a list cut at 1000 is returned, so that cancelling can bring the rest into view', async () => {
  const orders = Array.from({ length: 1000 }, (_, index) => ({ id: `o${index}` }));
  const ask = routes({
    ...LISTS,
    '/v1/portfolios/p2/open_orders': { orders, pagination: { has_next: true } },
  });
  expect(await api.listOpen(ask)).toHaveLength(1002);
});
