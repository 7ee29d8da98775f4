import { afterEach, describe, expect, test, vi } from 'vitest';
import { CANCEL_RESERVE, MAX_IN_FLIGHT } from '../../../src/proxy/rate-limit/in-flight.js';
import { ACCOUNTS, metric, ORDERS, rawPost, rawSocket, send } from '../../support/client.js';
import { makeCertificate } from '../../support/files.js';
import { closedPort } from '../../support/ports.js';
import { setUp } from '../../support/proxy.js';

const CANCEL = `${ORDERS}/batch_cancel`;
const ORDER = { body: '{"client_order_id":"o-1"}' };
const NO_SYNC = { CB_PROXY_CLOCK_SYNC: 'false' };
const reset = ({ socket }) => socket.destroy();
const inFlight = (proxy) => () => metric(proxy, 'cb_proxy_requests_in_flight');
const rawGet = (version = '1.1') => `GET ${ACCOUNTS} HTTP/${version}\r\nHost: localhost\r\n\r\n`;

afterEach(() => vi.useRealTimers());

test('a refused connection is upstream_unreachable', async () => {
  const { proxy } = await setUp({
    env: { COINBASE_API_URL: `http://127.0.0.1:${await closedPort()}` },
  });
  for (const options of [ORDER, {}]) {
    expect(await send(proxy, ORDERS, options)).toMatchObject({
      status: 502,
      error: 'upstream_unreachable',
      message: expect.stringContaining('ECONNREFUSED'),
    });
  }
});

test.each([
  ['closes', 502, reset],
  ['resets', 502, ({ socket }) => socket.resetAndDestroy()],
  ['hangs', 504, () => {}],
  ['answers garbage', 502, ({ socket }) => socket.end('garbage\r\n\r\n')],
  [
    'answers status 999',
    502,
    ({ socket }) => socket.end('HTTP/1.1 999 What\r\nContent-Length: 0\r\n\r\n'),
  ],
  [
    'sends a head and no body',
    502,
    ({ socket }) =>
      socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\nContent-Encoding: gzip\r\n\r\n'),
  ],
])(
  'when a new connection %s, a write is outcome_unknown and a read upstream_failed, each sent once',
  async (_, status, handle) => {
    const { proxy, upstream } = await setUp({
      handle,
      env: { ...NO_SYNC, CB_PROXY_TIMEOUT: '0.5' },
    });
    expect(await send(proxy, ORDERS, ORDER)).toMatchObject({
      status,
      error: 'outcome_unknown',
      message: expect.stringContaining('docs/errors.md'),
    });
    expect(await send(proxy, ACCOUNTS)).toMatchObject({ status, error: 'upstream_failed' });
    expect(upstream.requests.map(({ method }) => method)).toEqual(['POST', 'GET']);
    expect(proxy.records()[0]).toMatchObject({
      status,
      error: 'outcome_unknown',
      client_order_id: 'o-1',
    });
  },
);

describe.each(['http', 'https'])('when a reused %s connection dies', (protocol) => {
  async function withWarmConnection(...faults) {
    const tls = protocol === 'https' ? makeCertificate() : undefined;
    const { proxy, upstream } = await setUp({
      tls,
      env: { ...NO_SYNC, NODE_EXTRA_CA_CERTS: tls?.file },
    });
    await send(proxy, '/warm');
    upstream.requests.length = 0;
    upstream.handle = (seen, response) =>
      faults.length > 0 ? faults.shift()(seen, upstream) : response.end('again');
    return { proxy, upstream };
  }

  test.each(['GET', 'HEAD'])('a %s is signed afresh and sent once more', async (method) => {
    const { proxy, upstream } = await withWarmConnection(reset);
    expect((await send(proxy, ACCOUNTS, { method })).status).toBe(200);
    expect(
      new Set(
        upstream.requests
          .filter(({ signedBy }) => signedBy)
          .map(({ headers }) => headers.authorization),
      ).size,
    ).toBe(2);
  });

  test('but not twice more', async () => {
    const { proxy, upstream } = await withWarmConnection(reset, reset);
    expect((await send(proxy, ACCOUNTS)).error).toBe('upstream_failed');
    expect(upstream.requests.length).toBe(2);
  });

  test('nor once the reply has begun', async () => {
    const { proxy, upstream } = await withWarmConnection(({ socket }) => socket.end('HTTP/1.1 2'));
    expect((await send(proxy, ACCOUNTS)).error).toBe('upstream_failed');
    expect(upstream.requests.length).toBe(1);
  });

  test('a second try that cannot connect does not claim that nothing was sent', async () => {
    const { proxy } = await withWarmConnection((seen, { server }) => server.close() && reset(seen));
    expect((await send(proxy, ACCOUNTS)).error).toBe('upstream_failed');
  });

  test.each(['POST', 'PUT', 'PATCH', 'DELETE'])('a %s is never sent again', async (method) => {
    const { proxy, upstream } = await withWarmConnection(reset);
    expect((await send(proxy, ORDERS, { method })).error).toBe('outcome_unknown');
    expect(upstream.requests.length).toBe(1);
  });
});

describe('a reply that stops in mid-body is visibly broken', () => {
  test.each([
    ['with a length', { 'content-length': '100' }, true],
    ['chunked', {}, true],
    ['by silence', {}, false],
  ])('%s', async (_, headers, cut) => {
    const handle = (seen, response) =>
      response.writeHead(200, headers).write('{"part":', () => cut && reset(seen));
    const { proxy } = await setUp({ handle, env: { CB_PROXY_TIMEOUT: '0.5' } });
    await expect(send(proxy, CANCEL, ORDER)).rejects.toMatchObject({ code: 'ECONNRESET' });
    await expect.poll(proxy.records).toMatchObject([{ status: 200, error: 'outcome_unknown' }]);
    // The reply to an order is read whole first, so its caller gets a proper error.
    expect((await send(proxy, ORDERS, ORDER)).error).toBe('outcome_unknown');
  });

  test.each([
    ['reset', (socket) => socket.resetAndDestroy(), 'outcome_unknown'],
    ['closed', (socket) => socket.end(), undefined],
  ])('with no framing, only if it is reset: %s', async (_, finish, error) => {
    const handle = ({ socket }) => socket.write('HTTP/1.1 200 OK\r\n\r\npart');
    const { proxy, upstream } = await setUp({ handle });
    const raw = rawSocket(proxy, rawPost(CANCEL, '{}'));
    await expect.poll(() => raw.received).toContain('part');
    finish(upstream.requests[0].socket);
    await expect.poll(() => proxy.records().map((record) => record.error)).toEqual([error]);
    await expect.poll(() => raw.received.endsWith('0\r\n\r\n')).toBe(!error);
  });

  test('for an HTTP/1.0 caller, to whom a close means the end', async () => {
    const { proxy, upstream } = await setUp({ handle: (_, response) => response.write('part') });
    const raw = rawSocket(proxy, rawGet('1.0'));
    await expect.poll(() => raw.received).toContain('part');
    reset(upstream.requests[0]);
    await raw.closed;
    expect(raw.error.code).toBe('ECONNRESET');
  });
});

test("malformed bytes behind an order do not take the place of the order's answer", async () => {
  const { proxy, upstream } = await setUp();
  const received = await rawSocket(proxy, `${rawPost(ORDERS, '{}')}garbage\r\n`).closed;
  expect(received).toMatch(/^HTTP\/1.1 200 .*"ok":true/s);
  expect(received.includes('invalid_request')).toBe(false);
  expect(upstream.requests.length).toBe(1);
});

describe('when the caller hangs up', () => {
  test('an order already sent is followed to its status', async () => {
    let answer;
    const { proxy } = await setUp({
      handle: (_, response) => (answer = () => response.writeHead(201).end('{}')),
    });
    const raw = rawSocket(proxy, rawPost(ORDERS, ORDER.body));
    await expect.poll(() => answer).toBeDefined();
    raw.socket.end();
    await raw.closed;
    expect(await inFlight(proxy)()).toBe(1);
    answer();
    await expect
      .poll(() => proxy.records().find(({ path }) => path === ORDERS))
      .toMatchObject({ status: 201, hung_up: true, client_order_id: 'o-1' });
  });

  test('a read is abandoned', async () => {
    const { proxy, upstream } = await setUp({ handle() {} });
    const raw = rawSocket(proxy, rawGet().repeat(3));
    await expect.poll(() => upstream.requests.length).toBe(3);
    raw.socket.destroy();
    await expect.poll(() => upstream.sockets.size).toBe(0);
    expect(await inFlight(proxy)()).toBe(0);
  });

  test('half a body is not sent', async () => {
    const { proxy, upstream } = await setUp();
    rawSocket(proxy, rawPost(ORDERS, '{}', 3)).socket.end();
    await expect.poll(proxy.records).toMatchObject([{ status: 499, hung_up: true }]);
    expect(upstream.requests).toEqual([]);
    expect(await inFlight(proxy)()).toBe(0);
  });
});

test('a caller that never reads its reply loses its place after a minute', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const { proxy, upstream } = await setUp({
    env: { ...NO_SYNC, CB_PROXY_TIMEOUT: '3600' },
    handle: (_, response) => response.end(Buffer.alloc(64e6)),
  });
  rawSocket(proxy, rawGet()).socket.pause();
  await expect.poll(() => upstream.requests.length).toBe(1);
  await expect.poll(() => vi.advanceTimersByTime(60_000) && inFlight(proxy)()).toBe(0);
});

test('past the limit in flight, requests are refused and not sent, but a cancel still goes', async () => {
  const { proxy, upstream } = await setUp({
    kind: 'legacy',
    handle: ({ url }, response) => url.endsWith('cancel') && response.end(),
  });
  for (let count = 0; count < MAX_IN_FLIGHT; count += CANCEL_RESERVE) {
    for (let index = 0; index < CANCEL_RESERVE; index++) rawSocket(proxy, rawPost(ORDERS, '{}'));
    await expect.poll(() => upstream.requests.length).toBe(count + CANCEL_RESERVE);
  }
  expect(await send(proxy, ORDERS, ORDER)).toMatchObject({ status: 429, error: 'rate_limited' });
  expect((await send(proxy, '/_proxy/health')).status).toBe(200);
  expect((await send(proxy, `${ORDERS}/batch_cancel`, ORDER)).status).toBe(200);
  expect(upstream.requests).toHaveLength(MAX_IN_FLIGHT + 1);
});

test("an idle connection outlasts undici's default of 4 s", async () => {
  const { proxy, upstream } = await setUp({ env: NO_SYNC });
  await send(proxy, ACCOUNTS);
  await new Promise((resolve) => setTimeout(resolve, 5000));
  await send(proxy, ACCOUNTS);
  expect(upstream.requests[1].socket === upstream.requests[0].socket).toBe(true);
});

test('a Content-Disposition that is not ASCII arrives byte for byte', async () => {
  const value = 'attachment; filename="é€"';
  const handle = ({ socket }) =>
    socket.write(`HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Disposition: ${value}\r\n\r\n{}`);
  const { proxy } = await setUp({ handle });
  const { status, headers } = await send(proxy, ACCOUNTS);
  expect(status).toBe(200);
  expect(`${Buffer.from(headers['content-disposition'] ?? '', 'latin1')}`).toEqual(value);
});
