import { once } from 'node:events';
import net from 'node:net';
import { describe, expect, test } from 'vitest';
import { arrange } from '../support/proxy.js';
import { serveForTest } from '../support/upstream.js';
import { exec, intercepting, program, run } from './support.js';

const ORDER = JSON.stringify({
  client_order_id: 'client-1',
  product_id: 'BTC-USD',
  side: 'BUY',
  order_configuration: { limit_limit_gtc: { base_size: '0.001', limit_price: '1000' } },
});

const axios = (name) => [process.execPath, program('axios.js'), name, ORDER];
const requests = (checks) => ['/usr/bin/python3', program('with_requests.py'), checks, ORDER];
const TUNNELLING = {
  axios: axios('axios'),
  curl: ['sh', program('curl.sh'), ORDER],
  requests: requests('default'),
  'requests with VERIFY_X509_STRICT': requests('strict'),
};
const CLIENTS = { ...TUNNELLING, 'old axios': axios('axios-old') };

function repliesOf({ code, stdout, stderr }) {
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

function expectSigned(client, { key, upstream }) {
  expect(repliesOf(client)).toEqual([{ ok: true }, { ok: true }]);
  expect(upstream.requests.map(({ method, url, body }) => [method, url, `${body}`])).toEqual([
    ['GET', '/api/v3/brokerage/accounts?limit=5', ''],
    ['POST', '/api/v3/brokerage/orders', ORDER],
  ]);
  for (const { signedBy, headers } of upstream.requests) {
    expect(signedBy).toBe(key);
    expect(headers).not.toHaveProperty('proxy-authorization');
  }
}

function expectTrade(client) {
  expect(repliesOf(client)).toMatchObject([
    { accounts: expect.arrayContaining([expect.objectContaining({ currency: 'USD' })]) },
    { success: true, success_response: { client_order_id: 'client-1' } },
  ]);
}

describe.each(Object.entries(CLIENTS))("%s, with Coinbase's host in its code", (_, command) => {
  test('is signed for under exec', async () => {
    const rig = await arrange({});
    expectSigned(await exec([], command, rig.env), rig);
  });

  test('trades under exec --demo', async () => {
    expectTrade(await exec(['--demo'], command));
  });

  test('is signed for by serve', async () => {
    const rig = await arrange({});
    const { proxy, token, route, trust } = await intercepting('serve', rig.env);
    expectSigned(await run(command, { ...route, ...trust }), rig);
    expect(proxy.stdout + proxy.stderr).not.toContain(token);
  });

  test('trades with demo', async () => {
    const { route, trust } = await intercepting('demo');
    expectTrade(await run(command, { ...route, ...trust }));
  });
});

test.each(Object.entries(TUNNELLING))(
  'the log names the variables to set when %s does not trust the CA',
  async (_, command) => {
    const { upstream, env } = await arrange({});
    const { proxy, route } = await intercepting('serve', env);
    const { code, stderr } = await run(command, route);
    expect(code).not.toBe(0);
    expect(stderr).toMatch(/certificate/i);
    await expect.poll(() => proxy.stdout).toMatch(/may not trust the proxy's CA.*SSL_CERT_FILE/);
    expect(upstream.requests).toEqual([]);
  },
);

// Without this, a change of version could leave one of the two ways untested.
test.each([
  ['axios', 'CONNECT api.coinbase.com:443 '],
  ['axios-old', 'GET https://api.coinbase.com/'],
])('%s opens with "%s"', async (name, opening) => {
  const server = net.createServer();
  const { port } = await serveForTest(server);
  const client = run(axios(name), { HTTPS_PROXY: `http://127.0.0.1:${port}` });
  const [socket] = await once(server, 'connection');
  const [head] = await once(socket, 'data');
  socket.destroy();
  await client;
  expect(`${head}`.slice(0, opening.length)).toBe(opening);
});
