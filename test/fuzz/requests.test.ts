import { once } from 'node:events';
import net from 'node:net';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ERROR_STATUS } from '../../src/proxy/request/errors.js';
import { ACCOUNTS, ORDERS, send } from '../support/client.js';
import { tempDir } from '../support/files.js';
import { leaks, mutated, mutatedJson, runs, TIMEOUT } from '../support/fuzz.js';
import { makeToken, secretPieces } from '../support/keys.js';
import { makeMarket, order, PRIME } from '../support/market.js';
import { closedPort } from '../support/ports.js';
import { setUp } from '../support/proxy.js';

const TOKEN = makeToken();
const PINO_ERROR = 50;

/** Runs `exchange` on each input, and gives the outcomes that it saw. */
async function fuzz({ key, proxy, upstream }, count, inputs, exchange) {
  const secrets = [...secretPieces(key), TOKEN];
  const outcomes = new Set();
  const property = fc.asyncProperty(inputs, async (input) => {
    const { status, error, text } = await exchange(input);
    const logs = proxy.logs.splice(0);
    const sent = upstream.requests.splice(0).map(({ url }) => url);
    outcomes.add(error ?? 'accepted');
    if (error) expect(Object.keys(ERROR_STATUS)).toContain(error);
    else expect(status, text).toBe(200);
    expect(text).not.toContain('could not handle');
    expect(logs.filter(({ level }) => level >= PINO_ERROR)).toEqual([]);
    const shown = JSON.stringify([text, logs, sent]);
    expect(leaks(shown, secrets), shown).toEqual([]);
  });
  await fc.assert(property, { ...runs(count), timeout: 10_000 });
  return [...outcomes];
}

/** Reads the first reply, and no further: after a CONNECT, the connection stays open. */
async function raw({ port }, head) {
  const socket = net.connect(port, '127.0.0.1');
  socket.write(`${head}\r\nConnection: close\r\n\r\n`);
  let text = '';
  socket.on('data', (data) => {
    text += data.toString('latin1');
    if (/^HTTP\/1\.1 200 .*\r\n\r\n/s.test(text)) socket.destroy();
  });
  await once(socket, 'close');
  const error = /^x-proxy-error: (.*)\r$/m.exec(text)?.[1];
  return { status: Number(text.split(' ')[1]), error, text };
}

/** With a line end, the rest would be another part of the request, or a request not yet whole. */
const inOneLine = (texts) => texts.map((text) => text.replaceAll('\n', '\v'));
const TARGETS = [`${ACCOUNTS}?limit=1&cursor=a%20b`, `${ORDERS}/historical/o-1`, '/v2/user', '/'];
const method = fc.constantFrom('GET', 'GET', 'POST', 'DELETE', 'OPTIONS');
const answerAll = (_, response) => response.end('{}');

test('a request target is accepted or clearly refused', TIMEOUT, async () => {
  const rig = await setUp({ env: { CB_PROXY_TOKEN: TOKEN }, handle: answerAll });
  const targets = inOneLine(mutated([...TARGETS, '/_proxy/limits', '/_proxy/t/', '*']));
  const outcomes = await fuzz(rig, 700, fc.tuple(method, targets), ([verb, target]) =>
    raw(rig.proxy, `${verb} ${target} HTTP/1.1\r\nHost: localhost\r\nX-Proxy-Token: ${TOKEN}`),
  );
  expect(outcomes).toEqual(expect.arrayContaining(['accepted', 'invalid_path', 'invalid_request']));
});

test('a target that carries a token is accepted or clearly refused', TIMEOUT, async () => {
  const rig = await setUp({ env: { CB_PROXY_TOKEN: TOKEN }, handle: answerAll });
  const targets = inOneLine(mutated(TARGETS.map((target) => `/_proxy/t/${TOKEN}${target}`)));
  const outcomes = await fuzz(rig, 700, fc.tuple(method, targets), ([verb, target]) =>
    raw(rig.proxy, `${verb} ${target} HTTP/1.1\r\nHost: localhost`),
  );
  expect(outcomes).toEqual(expect.arrayContaining(['accepted', 'invalid_token']));
});

test('a CONNECT and its login are accepted or clearly refused', TIMEOUT, async () => {
  const env = {
    CB_PROXY_TOKEN: TOKEN,
    CB_PROXY_INTERCEPT: 'true',
    // No host is listed for tunnels. Should one be dialled all the same, the call ends here.
    HTTPS_PROXY: `http://127.0.0.1:${await closedPort()}`,
  };
  const rig = await setUp({ env, handle: answerAll });
  const basic = (pair) => `Basic ${Buffer.from(pair).toString('base64')}`;
  const good = { target: 'api.coinbase.com:443', login: basic(`bot:${TOKEN}`) };
  const inputs = fc.oneof(
    inOneLine(mutated([good.target, 'API.coinbase.com.:443', 'a.invalid:443', '[::1]:1'])).map(
      (target) => ({ ...good, target }),
    ),
    fc
      .oneof(inOneLine(mutated([good.login])), mutated([`bot:${TOKEN}`, `${TOKEN}:`]).map(basic))
      .map((login) => ({ ...good, login })),
  );
  const outcomes = await fuzz(rig, 700, inputs, ({ target, login }) =>
    raw(
      rig.proxy,
      `CONNECT ${target} HTTP/1.1\r\nHost: ${good.target}\r\nProxy-Authorization: ${login}`,
    ),
  );
  expect(outcomes).toEqual(expect.arrayContaining(['accepted', 'forbidden_host', 'invalid_token']));
  expect(outcomes).not.toContain('upstream_unreachable');
});

const terms = { base_size: '1', limit_price: '100' };
const v3 = (more) => JSON.parse(order('1', '100', more));
const exit = { trigger_bracket_gtc: { limit_price: '101', stop_trigger_price: '99' } };
const prime = { product_id: 'BTC-USD', side: 'SELL', type: 'LIMIT', limit_price: '100' };

test.each([
  [
    'POST',
    ORDERS,
    'ed25519',
    [
      v3({ attached_order_configuration: exit, leverage: '1' }),
      ...[
        { market_market_ioc: { quoteSize: '10' } },
        { twap_limit_gtd: { ...terms, number_buckets: '2', bucket_size: '0.5' } },
        { scaled_limit_gtc: { base_size: '2', orders: [terms, terms], num_orders: 2 } },
      ].map((order_configuration) => v3({ order_configuration })),
    ],
  ],
  ['POST', `${ORDERS}/edit`, 'ed25519', [{ order_id: 'o-1', size: '1', price: '100' }]],
  ['POST', '/orders', 'exchange', [{ product_id: 'BTC-USD', side: 'buy', size: '1', price: '9' }]],
  ['POST', `${PRIME}/order`, 'prime', [{ ...prime, base_quantity: '', quote_value: '10' }]],
  ['PUT', `${PRIME}/orders/o-1/edit`, 'prime', [{ base_quantity: '1', limit_price: '100' }]],
])('a body for %s %s is accepted or clearly refused', TIMEOUT, async (verb, path, kind, good) => {
  const market = makeMarket({ placed: { ...v3(), ...prime, base_quantity: '1' } });
  const env = {
    CB_PROXY_STATE_DIR: tempDir(),
    CB_PROXY_MAX_ORDER_VALUE: '500 USD',
    CB_PROXY_MAX_DAILY_VALUE: '1000000000 USD',
    CB_PROXY_MAX_PRICE_DEVIATION: '5%',
  };
  const rig = await setUp({ kind, env, handle: market.handle });
  const outcomes = await fuzz(rig, 300, mutatedJson(good), async (body) => {
    const reply = await send(rig.proxy, path, { method: verb, body });
    const arrived = market.orders.splice(0).filter((seen) => seen.method === verb);
    expect(arrived.map((seen) => seen.body)).toEqual(reply.error ? [] : [Buffer.from(body)]);
    return reply;
  });
  expect(outcomes).toEqual(expect.arrayContaining(['accepted', 'limit_exceeded']));
});
