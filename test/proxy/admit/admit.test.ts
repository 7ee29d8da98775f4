import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ACCOUNTS, openFeed, ORDERS, send } from '../../support/client.js';
import { tempFile } from '../../support/files.js';
import { makeToken } from '../../support/keys.js';
import { setUp } from '../../support/proxy.js';

describe('a web page cannot use the proxy', () => {
  test.each([
    [{ host: 'rebound.test:8787' }, 'forbidden_host'],
    [{ host: 'localhost.rebound.test' }, 'forbidden_host'],
    [{ host: '127.0.0.1.rebound.test' }, 'forbidden_host'],
    [{ host: '0.0.0.0:8787' }, 'forbidden_host'],
    [
      { host: 'rebound.test', origin: 'http://rebound.test', 'sec-fetch-site': 'same-origin' },
      'forbidden_host',
    ],
    [{ origin: 'https://page.test' }, 'forbidden_origin'],
    [{ origin: 'null' }, 'forbidden_origin'],
    [{ host: 'localhost:8787', origin: 'http://localhost:3000' }, 'forbidden_origin'],
    [{ 'sec-fetch-site': 'cross-site' }, 'forbidden_origin'],
    [{ 'sec-fetch-site': 'same-site' }, 'forbidden_origin'],
    [{ 'sec-fetch-site': 'none', 'sec-purpose': 'prefetch' }, 'forbidden_origin'],
    [{ 'sec-fetch-site': 'none', 'sec-purpose': 'prefetch;prerender' }, 'forbidden_origin'],
    [{ purpose: 'prefetch' }, 'forbidden_origin'],
    [{ 'x-moz': 'prefetch' }, 'forbidden_origin'],
    [{ 'x-purpose': 'preview' }, 'forbidden_origin'],
    [{ 'sec-fetch-site': 'same-origin', 'sec-fetch-dest': 'image' }, 'forbidden_origin'],
    [{ 'sec-fetch-site': 'none', 'sec-fetch-dest': 'empty' }, 'forbidden_origin'],
    [{ origin: 'chrome-extension://abc' }, 'forbidden_origin'],
    [{ origin: 'file://' }, 'forbidden_origin'],
    [{ origin: 'web+ws://page.test' }, 'forbidden_origin'],
  ])('%j', async (headers, code) => {
    const { proxy, upstream } = await setUp();
    const replies = [
      await send(proxy, ORDERS, { headers, body: '{}' }),
      await send(proxy, '/_proxy/metrics', { headers }),
      (await openFeed(proxy, '/ws', { headers })).refused,
    ];
    for (const reply of replies) expect([reply.status, reply.error]).toEqual([403, code]);
    expect(upstream.requests).toEqual([]);
    expect(upstream.feeds).toEqual([]);
  });

  test.each(['/favicon.ico', '/apple-touch-icon.png', '/.well-known/appspecific/a.json'])(
    "a browser's own request for %s is not signed, even where it sends no Sec-Fetch headers",
    async (path) => {
      const { proxy, upstream } = await setUp();
      expect((await send(proxy, path)).error).toBe('forbidden_origin');
      expect(upstream.requests).toEqual([]);
    },
  );

  test.each(['ws://localhost:8787', 'wss://localhost', '', 'localhost', 'localhost:8787'])(
    'the Origin %j, which only a library sends, is accepted',
    async (origin) => {
      const { proxy } = await setUp();
      expect((await openFeed(proxy, '/ws', { headers: { origin } })).refused).toBeUndefined();
    },
  );

  test("but programs, the address bar, the proxy's own origin and allowed hosts can", async () => {
    const { proxy } = await setUp({ env: { CB_PROXY_ALLOWED_HOSTS: 'CB-Proxy, other:80' } });
    expect((await fetch(`http://localhost:${proxy.port}${ACCOUNTS}`)).status).toBe(200);
    for (const headers of [
      { 'sec-fetch-site': 'none' },
      { 'sec-fetch-site': 'none', 'sec-fetch-dest': 'document', 'sec-fetch-user': '?1' },
      { host: 'LocalHost:1', origin: 'http://localhost:1', 'sec-fetch-site': 'same-origin' },
      { host: '[::1]:8787' },
      { host: 'cb-proxy:8787' },
      { host: 'other' },
    ]) {
      expect((await send(proxy, ACCOUNTS, { headers })).status).toBe(200);
    }
  });
});

describe('with a token', () => {
  const token = makeToken();
  const env = { CB_PROXY_TOKEN: token };

  test.each([
    { 'x-proxy-token': token, authorization: 'Bearer dummy' },
    { authorization: `bearer ${token}` },
    { 'cb-access-key': token, 'cb-access-sign': 'dummy' },
    { 'x-cb-access-key': token },
  ])('a caller may use any Host, and the token goes no further (%#)', async (given) => {
    const { proxy, upstream } = await setUp({ env });
    const headers = { ...given, host: 'compose-service:8787' };
    expect((await send(proxy, ACCOUNTS, { headers })).status).toBe(200);
    expect((await openFeed(proxy, '/ws', { headers })).refused).toBeUndefined();
    expect(
      JSON.stringify([upstream.requests[0].headers, upstream.feeds[0].request.headers, proxy.logs]),
    ).not.toContain(token);
    expect(
      (await send(proxy, ACCOUNTS, { headers: { ...headers, origin: 'https://page.test' } })).error,
    ).toBe('forbidden_origin');
  });

  test.each([{}, { 'x-proxy-token': `${token}0` }, { authorization: `Basic ${token}` }])(
    'everything but health needs it (%#)',
    async (headers) => {
      const { proxy, upstream } = await setUp({ env });
      for (const path of [
        ACCOUNTS,
        '/_proxy/metrics',
        '/_proxy/other',
        '/_proxy/health/',
        '/_proxy/health/../../v2/user',
      ]) {
        expect((await send(proxy, path, { headers })).error).toBe('invalid_token');
      }
      expect((await openFeed(proxy, '/ws', { headers })).refused).toMatchObject({
        status: 401,
        error: 'invalid_token',
      });
      const health = await send(proxy, '/_proxy/health', {
        headers: { ...headers, host: 'pod.test' },
      });
      expect(health.status).toBe(200);
      expect(health.text).toBe('{"status":"ok"}');
      expect(upstream.requests).toEqual([]);
      expect(upstream.feeds).toEqual([]);
    },
  );
});

describe('access levels', () => {
  const callers = ['read', 'trade', 'full'].map((access) => ({
    name: access,
    token: makeToken(),
    access,
  }));
  const as = (name) => ({ 'x-proxy-token': callers.find((caller) => caller.name === name).token });
  const start = (env, options) =>
    setUp({
      ...options,
      env: { CB_PROXY_CALLERS_FILE: tempFile(JSON.stringify({ callers })), ...env },
    });

  test.each([
    ['full', 'read', [200, 'trade', 'full']],
    ['full', 'trade', [200, 200, 'full']],
    ['full', 'full', [200, 200, 200]],
    ['trade', 'full', [200, 200, 'full']],
    ['read', 'trade', [200, 'trade', 'full']],
  ])('under a ceiling of %s, a %s caller gets %j', async (ceiling, name, expected) => {
    const { proxy, upstream } = await start({ CB_PROXY_ACCESS: ceiling });
    const results = [];
    for (const path of [`${ORDERS}/preview`, ORDERS, '/v2/accounts/a/transactions']) {
      const reply = await send(proxy, path, { body: '{}', headers: as(name) });
      results.push(
        reply.error === 'access_denied'
          ? /needs (\w+) access/.exec(reply.message)[1]
          : reply.status,
      );
    }
    expect(results).toEqual(expected);
    expect(upstream.requests.length).toBe(expected.filter((result) => result === 200).length);
  });

  test('one final slash names the same endpoint, and is sent as written', async () => {
    const { proxy, upstream } = await start();
    const cancel = (end) =>
      send(proxy, `${ORDERS}/batch_cancel${end}`, { body: '{}', headers: as('trade') });
    expect((await cancel('/')).status).toBe(200);
    expect((await cancel('//')).error).toBe('access_denied');
    expect(upstream.requests).toMatchObject([{ url: `${ORDERS}/batch_cancel/` }]);
  });

  const V3 = '/api/v3/brokerage';
  const P = '/v1/portfolios/p';
  const WRITES = {
    es256: {
      read: [`POST ${V3}/orders/preview`],
      trade: [`POST ${V3}/orders`, `POST ${V3}/convert/trade/id`],
      full: [`POST ${V3}/portfolios/move_funds`, 'POST /v2/accounts/id/transactions'],
    },
    exchange: {
      read: ['POST /reports'],
      trade: ['POST /orders', 'DELETE /orders/id'],
      full: ['POST /withdrawals/crypto', 'DELETE /address-book/id'],
    },
    prime: {
      read: [`POST ${P}/order_preview`],
      trade: [`POST ${P}/order`, `POST ${P}/orders/id/cancel`],
      full: [`POST ${P}/wallets/id/withdrawals`],
    },
  };

  /** What the most lenient of servers might take a request for. */
  function lenientReading({ method, url, headers }) {
    const override = Object.keys(headers).find((name) => /method/.test(name));
    const decoded = unescape(unescape(headers['x-original-url'] ?? url.split('?')[0]));
    const path = new URL(
      `http://h${decoded
        .toLowerCase()
        .replace(/;[^/]*/g, '')
        .replace(/[/\\]+/g, '/')}`,
    ).pathname;
    return `${headers[override] ?? method} ${path.replace(/\/$/, '')}`;
  }

  test.each(Object.entries(WRITES))(
    'no spelling gets a write past its level (%s)',
    async (kind, writes) => {
      const { proxy, upstream } = await start({}, { kind });
      const lines = Object.values(writes).flat();
      const paths = lines.map((line) => line.split(' ')[1]);
      const respellings = fc.constantFrom(
        (part) => part.toUpperCase(),
        (part) => part.replace(/\w/, (c) => `%${c.charCodeAt(0).toString(16)}`),
        ...[
          '/',
          ';a',
          '%3F',
          '%23',
          '%00',
          '/.',
          '/..',
          '/..;',
          '%2F..',
          '\\..',
          '/%2e%2e',
          '/%252e%252e',
        ].map((tail) => (part) => part + tail),
        ...paths.flatMap((path) =>
          ['', '?', ';', '/../../../../../..', '%2F..%2F..'].map(
            (joint) => (part) => part + joint + path,
          ),
        ),
      );
      const overrides = fc.dictionary(
        fc.constantFrom('x-http-method-override', 'x-http-method', 'x_method_override'),
        fc.constantFrom('POST', 'DELETE'),
        { noNullPrototype: true },
      );
      const changes = fc.array(fc.tuple(fc.nat(), respellings), { maxLength: 2 });
      const method = fc.option(fc.constantFrom('GET', 'POST', 'PUT', 'DELETE'), { freq: 2 });
      let passed = 0;

      const property = fc.asyncProperty(
        fc.constantFrom('read', 'trade'),
        fc.constantFrom(...lines),
        method,
        changes,
        overrides,
        async (level, line, method, changes, overrides) => {
          const parts = line.split(' /')[1].split('/');
          for (const [at, respell] of changes) {
            parts[at % parts.length] = respell(parts[at % parts.length]);
          }
          const headers = { ...overrides, 'x-original-url': paths.at(-1), ...as(level) };
          upstream.requests.length = 0;
          await send(proxy, `/${parts.join('/')}`, {
            method: method ?? line.split(' ')[0],
            headers,
          });
          const allowed = [
            ...writes.read,
            ...(level === 'trade' ? [...writes.trade, 'DELETE /orders'] : []),
          ];
          for (const reading of upstream.requests
            .map(lenientReading)
            .filter((text) => !text.startsWith('GET '))) {
            passed++;
            expect(allowed).toContain(reading);
          }
        },
      );
      await fc.assert(property, { seed: 5, numRuns: 600 });
      expect(passed).toBeGreaterThan(20);
    },
  );
});
