import { randomUUID } from 'node:crypto';
import Big from 'big.js';
import { expect, test } from 'vitest';
import { openFeed, send } from '../support/client.js';
import { startCli } from '../support/proxy.js';

const V3 = '/api/v3/brokerage';
const USUAL = {
  'BTC-USD': 60_000,
  'ETH-USD': 3000,
  'SOL-USD': 150,
  'BTC-USDC': 60_000,
  'BTC-EUR': 55_000,
};
const OPENING = { USD: ['10000', '0'], BTC: ['0.25', '0'], ETH: ['3.5', '0'] };

const limit = (base_size, limit_price, more = {}) => ({
  limit_limit_gtc: { base_size, limit_price, ...more },
});
const market = (size) => ({ market_market_ioc: size });
const order = (order_configuration, more = {}) => ({
  client_order_id: randomUUID(),
  product_id: 'BTC-USD',
  side: 'BUY',
  order_configuration,
  ...more,
});
const drift = (id, price) => Math.abs(price / USUAL[id] - 1);

async function start(env = {}) {
  const demo = await startCli(['demo', '--port', '0'], env);
  const standIn = new URL(/stand-in at (\S+)/.exec(demo.stdout)[1]);
  const get = async (path) => JSON.parse((await send(demo, V3 + path)).text);
  const post = async (path, body) =>
    JSON.parse((await send(demo, V3 + path, { body: JSON.stringify(body) })).text);
  const place = async (...args) =>
    (await post('/orders', order(...args))).success_response.order_id;
  const read = async (id) => (await get(`/orders/historical/${id}`)).order;
  const balances = async () =>
    Object.fromEntries(
      (await get('/accounts')).accounts.map((each) => [
        each.currency,
        [each.available_balance.value, each.hold.value],
      ]),
    );
  return { demo, standIn, get, post, place, read, balances };
}

test('each product has a price of its own, signed or not', async () => {
  const { get } = await start();
  for (const prefix of ['', '/market']) {
    const { products } = await get(`${prefix}/products`);
    expect(products.map(({ product_id }) => product_id)).toEqual(Object.keys(USUAL));
    for (const { product_id, price } of products) {
      expect(drift(product_id, price)).toBeLessThan(0.01);
    }
    expect(await get(`${prefix}/products/BTC-EUR`)).toMatchObject({
      product_type: 'SPOT',
      quote_currency_id: 'EUR',
    });
    expect((await get(`${prefix}/products?product_type=FUTURE`)).products).toEqual([]);
    const { bids, asks } = (await get(`${prefix}/product_book?product_id=SOL-USD&limit=2`))
      .pricebook;
    const ladder = [...bids.toReversed(), ...asks].map(({ price }) => Number(price));
    expect([new Set(ladder).size, ladder]).toEqual([4, ladder.toSorted((a, b) => a - b)]);
  }
  expect(
    (await get('/best_bid_ask?product_ids=ETH-USD&product_ids=SOL-USD')).pricebooks,
  ).toMatchObject([{ product_id: 'ETH-USD' }, { product_id: 'SOL-USD' }]);
});

test('only public routes answer without a signature', async () => {
  const { standIn } = await start();
  const expected = {
    [`${V3}/market/products/BTC-USD/ticker`]: 200,
    [`${V3}/market/products/NO-PE`]: 404,
    '/v2/currencies': 200,
    '/v2/currencies/crypto': 200,
    '/v2/exchange-rates': 200,
    '/v2/accounts': 401,
    [`${V3}/products/BTC-USD`]: 401,
    [`${V3}/best_bid_ask`]: 401,
    [`${V3}/market/accounts`]: 401,
    [`${V3}/orders/historical/fills`]: 401,
  };
  const statuses = {};
  for (const path of Object.keys(expected)) statuses[path] = (await send(standIn, path)).status;
  expect(statuses).toEqual(expected);
});

test('candles come newest first and join up, and too many are refused', async () => {
  const { get } = await start();
  const path = '/market/products/ETH-USD/candles?granularity=ONE_MINUTE&start=1700000040';
  const { candles } = await get(`${path}&end=1700000100`);
  expect(candles).toMatchObject([
    { start: '1700000100', open: candles[1].close },
    { start: '1700000040' },
  ]);
  expect((await get(`${path}&end=1800000000`)).error).toBe('INVALID_ARGUMENT');
});

test.each(['cdp', 'legacy'])(
  'market orders fill once and move balances, with a %s key',
  async (auth) => {
    const { demo, get, place, read, balances } = await start({ COINBASE_AUTH: auth });
    const buy = () =>
      place(market({ quote_size: '10000' }), { product_id: 'SOL-USD', client_order_id: 'a' });
    const bought = await read(await buy());
    expect(await buy()).toBe(bought.order_id);
    const sold = await read(
      await place(market({ base_size: '0.05' }), { product_id: 'BTC-EUR', side: 'SELL' }),
    );
    const left = Big(10_000).minus(
      Big(bought.filled_size).times(bought.average_filled_price).times('1.006'),
    );
    expect([bought.status, sold.status, left.gte(0), left.lt('0.01')]).toEqual([
      'FILLED',
      'FILLED',
      true,
      true,
    ]);
    expect(await balances()).toEqual({
      ...OPENING,
      USD: [left.toFixed(), '0'],
      SOL: [bought.filled_size, '0'],
      BTC: ['0.2', '0'],
      EUR: [Big(sold.average_filled_price).times('0.05').times('0.994').toFixed(), '0'],
    });
    expect((await get('/orders/historical/fills?product_ids=BTC-EUR')).fills).toMatchObject([
      {
        order_id: sold.order_id,
        size: '0.05',
        commission: sold.total_fees,
        liquidity_indicator: 'TAKER',
      },
    ]);
    const { data } = JSON.parse((await send(demo, '/v2/accounts?limit=250')).text);
    expect((await get(`/accounts/${data[1].id}`)).account.available_balance.value).toBe(
      data[1].balance.amount,
    );
  },
);

test('a limit order holds funds through an edit, until it is cancelled', async () => {
  const { post, place, read, balances } = await start();
  const order_id = await place(limit('0.1', '50000'));
  expect((await balances()).USD).toEqual(['4970', '5030']);
  expect((await post('/orders', order(limit('0.1', '50000')))).error_response.error).toBe(
    'INSUFFICIENT_FUND',
  );

  const edit = { order_id, size: '0.2', price: '40000' };
  expect(await post('/orders/edit_preview', edit)).toMatchObject({
    errors: [],
    order_total: '8048',
  });
  expect((await post('/orders/edit', { ...edit, size: '1' })).errors).toEqual([
    { preview_failure_reason: 'PREVIEW_INSUFFICIENT_FUND' },
  ]);
  expect((await post('/orders/edit', { order_id, price: '1' })).errors).toEqual([
    { edit_failure_reason: 'INVALID_EDITED_SIZE' },
  ]);
  expect((await balances()).USD).toEqual(['4970', '5030']);
  expect((await post('/orders/edit', edit)).success).toBe(true);
  expect(await read(order_id)).toMatchObject({
    status: 'OPEN',
    order_configuration: limit('0.2', '40000'),
  });
  expect((await balances()).USD).toEqual(['1952', '8048']);

  await post('/orders/batch_cancel', { orderIds: [order_id] });
  expect((await post('/orders/edit', edit)).errors).toEqual([
    { edit_failure_reason: 'ONLY_OPEN_ORDERS_CAN_BE_EDITED' },
  ]);
  expect(await balances()).toEqual(OPENING);
});

test('a limit order past the market fills at the market, and an immediate one never rests', async () => {
  const { place, read } = await start();
  const filled = await read(await place(limit('0.01', '70000')));
  expect(drift('BTC-USD', filled.average_filled_price)).toBeLessThan(0.01);
  const missed = await place({ sor_limit_ioc: { base_size: '0.01', limit_price: '50000' } });
  expect([filled.status, (await read(missed)).status]).toEqual(['FILLED', 'CANCELLED']);
});

test('a preview takes camelCase, places nothing and refuses a client id', async () => {
  const { get, post } = await start();
  const body = {
    productId: 'ETH-USD',
    side: 'SELL',
    orderConfiguration: { limitLimitGtc: { baseSize: '1', limit_price: '4000' } },
  };
  expect(await post('/orders/preview', body)).toMatchObject({
    errs: [],
    order_total: '3976',
    commission_total: '24',
  });
  expect((await post('/orders/preview', { ...body, productId: 'NO-PE' })).errs).toEqual([
    'PREVIEW_INVALID_PRODUCT_ID',
  ]);
  expect((await post('/orders/preview', { ...body, clientOrderId: 'a' })).message).toMatch(
    /unknown field/,
  );
  expect((await get('/orders/historical/batch')).orders).toEqual([]);
  expect((await post('/orders', { ...body, clientOrderId: 'a' })).order_configuration).toEqual(
    limit('1', '4000'),
  );
});

test('a bad order is rejected, and one that does not parse gets 400', async () => {
  const { demo, get, balances } = await start();
  const good = limit('0.01', '50000');
  for (const [body, outcome] of [
    [order(good, { side: null }), 'INVALID_SIDE'],
    [order(good, { product_id: 'NO-PE' }), 'INVALID_PRODUCT_ID'],
    [order(good, { product_id: 'BTC-USDC' }), 'INSUFFICIENT_FUND'],
    [order(market({ base_size: '1' }), { side: 'SELL' }), 'INSUFFICIENT_FUND'],
    [order(market({ quote_size: '10' }), { side: 'SELL' }), 'INVALID_ORDER_CONFIG'],
    [order(market({ base_size: '0.01', quote_size: '10' })), 'INVALID_ORDER_CONFIG'],
    [order(market({ quote_size: '0' })), 'INVALID_QUOTE_SIZE_TOO_SMALL'],
    [order(limit('-1', '50000')), 'INVALID_BASE_SIZE_TOO_SMALL'],
    [order(limit('0.010000001', '50000')), 'INVALID_SIZE_PRECISION'],
    [order(limit('0.01', '50000.001')), 'INVALID_PRICE_PRECISION'],
    [order(limit('0.01', '')), 'INVALID_LIMIT_PRICE'],
    [order(limit('0.01', '70000', { post_only: true })), 'INVALID_LIMIT_PRICE_POST_ONLY'],
    [order({}), 'UNSUPPORTED_ORDER_CONFIGURATION'],
    [order({ twap_limit_gtd: {} }), 'UNSUPPORTED_ORDER_CONFIGURATION'],
    [order(good, { side: 'buy' }), 400],
    [order(good, { colour: 'red' }), 400],
    [order(good, { productId: 'ETH-USD' }), 400],
    [order(limit(0.01, '50000')), 400],
    [order(limit('lots', '50000')), 400],
    [[], 400],
  ]) {
    const { status, text } = await send(demo, `${V3}/orders`, { body: JSON.stringify(body) });
    expect([status, JSON.parse(text)], JSON.stringify(body)).toMatchObject(
      outcome === 400
        ? [400, { error_details: expect.stringMatching(/^proto:/) }]
        : [200, { success: false, error_response: { error: outcome } }],
    );
  }
  expect([(await get('/orders/historical/batch')).orders, await balances()]).toEqual([[], OPENING]);
});

test('orders are filtered, and cancelling between pages skips none', async () => {
  const { get, post, place } = await start();
  const older = await place(limit('0.01', '50000'));
  await place(market({ quote_size: '10' }));
  await place(limit('0.1', '2000'), { product_id: 'ETH-USD' });
  const newer = await place(limit('0.01', '50000'));
  const path = '/orders/historical/batch?order_status=OPEN&product_id=BTC-USD&limit=1';
  const first = await get(path);
  expect(first).toMatchObject({ orders: [{ order_id: newer }], has_next: true });
  await post('/orders/batch_cancel', { order_ids: [newer] });
  expect(await get(`${path}&cursor=${first.cursor}`)).toMatchObject({
    orders: [{ order_id: older }],
    has_next: false,
  });
});

test('open orders are limited in number, and only finished ones are forgotten', async () => {
  const { get, post, place, read } = await start();
  const resting = await place(limit('0.001', '1000'));
  const finished = await place(market({ quote_size: '1' }));
  for (let count = 1; count < 500; count++) await place(limit('0.001', '1000'));
  expect((await post('/orders', order(limit('0.001', '1000')))).error_response.message).toMatch(
    /500 open orders/,
  );
  for (let count = 0; count < 500; count++) await place(market({ quote_size: '1' }));
  expect((await read(resting)).status).toBe('OPEN');
  expect((await get(`/orders/historical/${finished}`)).error).toBe('NOT_FOUND');
}, 120_000);

test('the feed adds and drops products one at a time, each at its own price', async () => {
  const feed = await openFeed((await start()).demo);
  for (const [type, id] of [
    ['subscribe', 'ETH-USD'],
    ['subscribe', 'SOL-USD'],
    ['unsubscribe', 'ETH-USD'],
    ['subscribe', 'NO-PE'],
  ]) {
    feed.ws.send(JSON.stringify({ type, channel: 'ticker', product_ids: [id] }));
  }
  const messages = () => feed.messages.map(({ data }) => JSON.parse(data));
  const events = (name) =>
    messages().flatMap(({ channel, events }) => (channel === name ? events : []));
  await expect.poll(() => messages().map(({ type }) => type)).toContain('error');
  expect(events('subscriptions').map(({ subscriptions }) => subscriptions.ticker)).toEqual([
    ['ETH-USD'],
    ['ETH-USD', 'SOL-USD'],
    ['SOL-USD'],
  ]);
  const tickers = events('ticker').flatMap((event) => event.tickers);
  expect(new Set(tickers.map(({ product_id }) => product_id))).toEqual(
    new Set(['ETH-USD', 'SOL-USD']),
  );
  for (const { product_id, price } of tickers) expect(drift(product_id, price)).toBeLessThan(0.01);
});
