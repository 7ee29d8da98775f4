import { expect, test } from 'vitest';
import { LookupError } from '../../../src/coinbase/internal-request.js';
import { primeOrders as api } from '../../../src/orders/parsers/prime/prime.js';
import { expectCannotValue, fakeQuery, parse, listOpen } from './support.js';

const P = '/v1/portfolios/p1';
const ORDER = {
  product_id: 'ETH-USD',
  side: 'SELL',
  type: 'LIMIT',
  base_quantity: '2',
  limit_price: '100',
};
const place = (terms: object): Promise<string> =>
  parse(api, `POST ${P}/order`, { ...ORDER, ...terms });
const edit = (terms: object, placed: object): Promise<string> =>
  parse(
    api,
    `PUT ${P}/orders/o1/edit`,
    { base_quantity: '3', limit_price: '105', ...terms },
    { ...ORDER, ...placed },
  );
const routes = (replies: Record<string, unknown>): ReturnType<typeof fakeQuery> =>
  fakeQuery(({ path }) => (path in replies ? { json: replies[path] } : { status: 404 }));

test.each([
  [{ portfolioId: 'p1', is_raise_exact: false }, 'base 2 limit 100'],
  [{ type: 'MARKET', base_quantity: '', quote_value: '50', limit_price: '' }, 'quote 50 market'],
  [{ is_raise_exact: false, raiseExact: false }, 'base 2 limit 100'],
  [{ allowed_status_codes: [200, 201] }, 'base 2 limit 100'],
  [{ settl_currency: 'USD' }, 'base 2 limit 100'],
  [{ settlCurrency: 'usdc' }, 'base 2 in USDC limit 100'],
  [{ type: 'MARKET' }, 'base 2 limit 100 market'],
  [{ type: 'STOP_LIMIT', stop_price: '101' }, 'base 2 limit 100 stop 101'],
  [{ type: 'PEG', offset: '0', peg_offset_type: 'PEG_OFFSET_TYPE_BPS' }, 'base 2 limit 100'],
])('%j is parsed as %s', async (terms, expected) => {
  expect(await place(terms)).toBe(`SELL ETH-USD ${expected}`);
});

test.each<[object, string]>([
  [{ portfolio_id: 'p2' }, 'differs from the path'],
  [{ isRaiseExact: true }, 'can sell more than it states'],
  [{ is_raise_exact: false, raiseExact: true }, 'can sell more than it states'],
  [{ settl_currency: 'EUR' }, 'settles in another currency'],
  [{ product_id: 'ETH-BTC', settl_currency: 'USDC' }, 'settles in another currency'],
  [{ order_id: 'o1' }, 'unknown field (order_id)'],
  [{ is_raise_exact: 'true' }, 'must be true or false'],
  [{ quote_value: '50' }, 'both base_quantity and quote_value'],
  [{ type: null }, 'without type'],
  [{ type: 2 }, 'type must be'],
  ...['LIMIT', 'TWAP', 'PEG', 'BLOCK', 'RFQ'].map((type): [object, string] => [
    { type, limit_price: '' },
    'without limit_price',
  ]),
])('%j is refused: %s', (terms, reason) => expectCannotValue(place(terms), reason));

test('a quote may be requests for but not accepted', async () => {
  expect(await parse(api, `POST ${P}/rfq`, ORDER)).toBe('quote');
  await expectCannotValue(parse(api, `POST ${P}/accept_quote`, {}), 'states no size');
});

test.each([
  `POST ${P}/orders`,
  `POST ${P}/orders/o1/edit`,
  `PUT ${P}/orders/../edit`,
  'POST /order',
])('%s is refused', (line) => expectCannotValue(parse(api, line, ORDER), 'This endpoint'));

test.each([
  [{ product_id: 'eth-usd' }, { stop_price: '' }, 'base 3 limit 105'],
  [{ order_id: 'o1', allowed_status_codes: [200] }, { client_product_id: '' }, 'base 3 limit 105'],
  [{ product_id: 'ETH-USDC' }, { client_product_id: 'ETH-USDC' }, 'base 3 in USDC limit 105'],
  [{ base_quantity: '', quoteValue: '70' }, {}, 'quote 70 limit 105'],
  [{}, { type: 'STOP_LIMIT', stop_price: '110' }, 'base 3 limit 105 stop 110'],
  [{ stop_price: '106' }, { type: 'STOP_LIMIT', stop_price: '110' }, 'base 3 limit 105 stop 106'],
])('the edit %j on %j becomes %s', async (terms, placed, expected) => {
  expect(await edit(terms, placed)).toBe(`SELL ETH-USD ${expected}`);
});

test.each([
  [{ product_id: 'BTC-USD' }, {}, 'The order is for ETH-USD'],
  [{ portfolio_id: 'p2' }, {}, 'differs from the path'],
  [{ order_id: 'o2' }, {}, 'order_id differs from the path'],
  [{}, { client_product_id: 'ETH-EUR' }, 'settles in another currency'],
  [{ limit_price: null }, {}, 'without limit_price'],
  [{ base_quantity: null }, {}, 'without base_quantity or quote_value'],
  [{}, { type: 'MARKET' }, 'this type of order'],
  [{}, { is_raise_exact: true }, 'is_raise_exact'],
])('the edit %j on %j is refused: %s', (terms, placed, reason) =>
  expectCannotValue(edit(terms, placed), reason),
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
  await expectCannotValue(find('BIT-26APR24-CDE'), 'not a spot product');
  await expectCannotValue(find('A-B'), 'no product A-B');
  await expect(find('OLD-USD')).rejects.toThrow(LookupError);
});

test('the price comes from the preview of a small order', async () => {
  const query = routes({
    ...PRODUCTS,
    [`${P}/order_preview`]: { best_bid: '0.03', best_ask: '0.04' },
  });
  const price = await api.price(
    query,
    'ETH-BTC',
    `${P}/orders/o1/edit`,
    await api.product(query, 'ETH-BTC', `${P}/order`),
  );
  expect(`${price.bid} ${price.ask}`).toBe('0.03 0.04');
  expect(query.requests.at(-1)).toEqual({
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
  const query = fakeQuery(() => {
    throw new LookupError('reset');
  });
  await api.cancel(query, await listOpen(api, list));
  expect(query.requests.map(({ method, path }) => `${method} ${path}`)).toEqual([
    `POST ${P}/orders/a/cancel`,
    `POST ${P}/orders/b/cancel`,
    'POST /v1/portfolios/p2/orders/c/cancel',
  ]);
});

test('a portfolio that cannot be listed is a failure', () =>
  expect(listOpen(api, routes(LISTS))).rejects.toThrow(LookupError));

test('a list cut at 1000 is returned, so that cancelling can bring the rest into view', async () => {
  const orders = Array.from({ length: 1000 }, (_, index) => ({ id: `o${index}` }));
  const query = routes({
    ...LISTS,
    '/v1/portfolios/p2/open_orders': { orders, pagination: { has_next: true } },
  });
  expect(await listOpen(api, query)).toHaveLength(1002);
});
