import { expect, test } from 'vitest';
import { ACCOUNTS, openFeed, ORDERS, rawSocket, send } from '../../support/client.js';
import { makeToken } from '../../support/keys.js';
import { setUp } from '../../support/proxy.js';

const pieces = [makeToken().slice(0, 10), makeToken().slice(0, 10), makeToken().slice(0, 10)];
const token = `${pieces[0]}/${pieces[1]}+%?${pieces[2]}=`;
const encoded = encodeURIComponent(token);
const BASE = `/_proxy/t/${encoded}`;
const env = { CB_PROXY_TOKEN: token };

test('a token in the base URL serves REST, feeds and own routes, and goes no further', async () => {
  const { proxy, upstream } = await setUp({ kind: 'exchange', env });
  const headers = { referer: `http://localhost${BASE}/`, 'cb-access-key': 'dummy' };
  const statuses = [];
  for (const path of ['/orders?status=open', '', '?a=1', '/_proxy/metrics', '/_proxy/health']) {
    statuses.push((await send(proxy, BASE + path, { headers })).status);
  }
  for (const path of ['', '/', '/ws/user']) {
    statuses.push((await openFeed(proxy, BASE + path)).ws.readyState);
  }

  expect(statuses).toEqual([200, 200, 200, 200, 200, 1, 1, 1]);
  expect(upstream.requests.map(({ url }) => url)).toEqual(['/orders?status=open', '/', '/?a=1']);
  expect(proxy.records()[0]).toMatchObject({ caller: 'default', path: '/orders' });
  expect(JSON.stringify([upstream.requests.map((seen) => seen.headers), proxy.logs])).not.toContain(
    pieces[0],
  );
});

test("the caller's level holds behind the prefix", async () => {
  const { proxy } = await setUp({ env: { ...env, CB_PROXY_ACCESS: 'read' } });
  expect((await send(proxy, BASE + ORDERS, { body: '{}' })).error).toBe('access_denied');
});

test('with no tokens set, the prefix is dropped, and the Host is still checked', async () => {
  const { proxy } = await setUp();
  expect((await send(proxy, BASE + ACCOUNTS)).status).toBe(200);
  expect((await send(proxy, BASE + ACCOUNTS, { headers: { host: 'rebound.test' } })).error).toBe(
    'forbidden_host',
  );
});

test.each([{}, { 'x-proxy-token': token }])(
  'however malformed the URL, no piece of it is shown or sent (%#)',
  async (headers) => {
    const { proxy, upstream } = await setUp({ env });
    const targets = [
      `/_proxy/t/${token}${ACCOUNTS}`,
      `/_proxy/t/${pieces[0]}/${pieces[1]}${ACCOUNTS}`,
      `${BASE}api/v3`,
      `${BASE}%zz/a`,
      `${BASE}/%zz`,
      `${BASE}//a`,
      `${BASE}/../a`,
      `${BASE}#a`,
      `${BASE}${BASE}${ACCOUNTS}`,
      `/${BASE}${ACCOUNTS}`,
      `/api/v3${BASE}/accounts`,
      `${ACCOUNTS}?next=${BASE}`,
      `/_proxy//t/${encoded}/a`,
      `/_proxy/t//${encoded}/a`,
      `/_PROXY/T/${encoded}/a`,
      `/proxy/t/${encoded}/a`,
      `/%5Fproxy%2Ft%2F${encoded}`,
      `/_proxy\\t\\${encoded}`,
      `/_proxy/${encoded}/a`,
      `/_proxy/token/${encoded}/a`,
      `http://localhost${BASE}/a`,
      `https://api.example.test${BASE}/a`,
      `${BASE}/a b`,
    ];
    const lines = Object.entries({ ...headers, host: 'localhost', connection: 'close' }).map(
      ([name, value]) => `${name}: ${value}\r\n`,
    );
    const replies = [];
    for (const target of targets) {
      replies.push(
        await rawSocket(proxy, `GET ${target} HTTP/1.1\r\n${lines.join('')}\r\n`).closed,
      );
    }

    await expect.poll(() => proxy.records().length).toBe(targets.length);
    expect(replies.filter((reply) => !reply.includes('x-proxy-error'))).toEqual([]);
    expect(upstream.requests).toEqual([]);
    for (const piece of pieces) expect(JSON.stringify([replies, proxy.logs])).not.toContain(piece);
  },
);
