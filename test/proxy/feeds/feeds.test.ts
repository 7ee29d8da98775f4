import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { MAX_FEED_MESSAGE_BYTES } from '../../../src/proxy/feeds/handshake.js';
import { metric, openFeed, rawSocket } from '../../support/client.js';
import { KINDS, makeKey, secretPieces } from '../../support/keys.js';
import { closedPort } from '../../support/ports.js';
import { setUp, setUpProcess } from '../../support/proxy.js';
import { serveForTest } from '../../support/upstream.js';
import { messageIsValid } from '../../support/verify.js';

const SUBSCRIBE = {
  type: 'subscribe',
  channel: 'ticker',
  product_ids: ['BTC-USD', 'ETH-USD'],
  portfolio_id: 'p-1',
};
const UPGRADE =
  'GET /ws HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n';
const KEY_LINE = `Sec-WebSocket-Key: ${randomBytes(16).toString('base64')}\r\n\r\n`;
const openFeeds = (proxy) => () => metric(proxy, 'cb_proxy_open_feeds');

async function connected(options, start = setUp) {
  const setup = await start(options);
  const caller = await openFeed(setup.proxy, '/ws', options?.caller);
  return { ...setup, caller, feed: setup.upstream.feeds[0] };
}

async function received(side, count) {
  await expect.poll(() => side.messages.length).toBe(count);
  return side.messages.map(({ data }) => data);
}

afterEach(() => vi.useRealTimers());

describe.each(KINDS)('with a %s key', (kind) => {
  test("subscriptions are signed with Coinbase's time, in place of the caller's credentials", async () => {
    const { caller, feed, key } = await connected({ kind, skewMs: 600_000 });
    const dummies = {
      jwt: 'dummy',
      key: 'dummy',
      api_key: 'dummy',
      signature: 'dummy',
      passphrase: 'dummy',
      timestamp: 'dummy',
    };
    const sent = [
      { type: 'subscribe', channel: 'user' },
      SUBSCRIBE,
      { ...SUBSCRIBE, type: 'unsubscribe' },
    ];
    for (const message of sent) caller.ws.send(JSON.stringify({ ...dummies, ...message }));

    const texts = (await received(feed, 3)).map(String);
    const messages = texts.map((text) => JSON.parse(text));
    expect(messages).toMatchObject(sent);
    expect(texts.join()).not.toContain('dummy');
    const verdicts = await Promise.all(
      messages.map((message) => messageIsValid(key, message, Date.now() + 600_000)),
    );
    expect(verdicts).toEqual([true, true, kind !== 'exchange']);
    if (key.publicKey) expect(new Set(messages.map(({ jwt }) => jwt)).size).toBe(3);
  });

  test('an error or close reason that quotes the signed message shows no credential', async () => {
    const { caller, feed, key } = await connected({ kind });
    caller.ws.send(JSON.stringify(SUBSCRIBE));
    const signed = String((await received(feed, 1))[0]);
    const { jwt, signature = jwt.split('.')[2] } = JSON.parse(signed);
    feed.ws.send(JSON.stringify({ type: 'error', message: 'Failed', reason: signed }));
    feed.ws.send(`cannot read ${signed}`);
    feed.ws.send(Buffer.from(signed));
    feed.ws.close(1008, `bad ${jwt?.slice(0, 110) ?? signature}`);

    expect(await caller.closed).toEqual([1008, 'bad [redacted]']);
    const texts = (await received(caller, 3)).map(String);
    expect(JSON.parse(JSON.parse(texts[0]).reason)).toMatchObject(SUBSCRIBE);
    for (const piece of [signature, key.name, ...secretPieces(key)]) {
      expect(texts.join()).not.toContain(piece);
    }
  });
});

test('a subscribe in a binary frame is signed, and stays binary', async () => {
  const { caller, feed, key } = await connected();
  caller.ws.send(Buffer.from(JSON.stringify(SUBSCRIBE)));
  const [data] = await received(feed, 1);
  expect(await messageIsValid(key, JSON.parse(data))).toBe(true);
  expect(feed.messages[0].binary).toBe(true);
});

describe('one log line says who ended a feed, and why', () => {
  test.each([
    [({ caller }) => caller.ws.close(4000, 'private'), ['caller', 4000, 'it closed the feed']],
    [({ caller }) => caller.ws.terminate(), ['caller', 1006, 'the connection was cut']],
    [({ feed }) => feed.ws.close(1008, 'too slow'), ['coinbase', 1008, 'too slow']],
    [({ feed }) => feed.ws.terminate(), ['coinbase', 1006, 'the connection was cut']],
    [
      ({ caller }) => caller.ws.send('x'.repeat(2e6)),
      ['proxy', 1009, 'the caller sent a message over the limit'],
    ],
    [({ proxy }) => proxy.stop(), ['proxy', 1001, 'shutting down']],
  ])('%#', async (end, [ended_by, code, reason]) => {
    const sides = await connected();
    await end(sides);
    await expect
      .poll(() => sides.proxy.logs.filter(({ msg }) => msg === 'feed ended'))
      .toMatchObject([{ id: sides.caller.headers['x-proxy-request-id'], ended_by, code, reason }]);
  });
});

test("Coinbase's error message is logged, with no credential", async () => {
  const { caller, feed, proxy, key } = await connected({ kind: 'exchange' });
  caller.ws.send('{"type":"subscribe"}');
  const signed = String((await received(feed, 1))[0]);
  feed.ws.send(JSON.stringify({ type: 'error', message: 'Failed', reason: signed }));
  await received(caller, 1);
  expect(proxy.logs.at(-1)).toMatchObject({
    msg: 'feed error from Coinbase',
    reason: expect.stringMatching(/^Failed: .*redacted/),
  });
  for (const piece of [JSON.parse(signed).signature, ...secretPieces(key)]) {
    expect(JSON.stringify(proxy.logs)).not.toContain(piece);
  }
});

test.each([
  [165_000, 1000],
  [240_000, 1006],
])('a reader whose ping waits behind messages for %i ms is closed with %i', async (ms, code) => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const { caller, feed } = await connected({ caller: { autoPong: false } });
  for (let count = 0; count < 2000; count++) feed.ws.send('x'.repeat(1000));
  await received(caller, 2000);
  for (let passed = 0; passed < ms && feed.ws.readyState === 1; passed += 15_000) {
    vi.advanceTimersByTime(15_000);
    await Promise.race([
      new Promise((resolve) => feed.ws.once('pong', resolve).ping()),
      feed.closed,
    ]);
  }
  feed.ws.close(1000);
  expect((await caller.closed)[0]).toBe(code);
});

test('market data that happens to hold the passphrase is left alone', async () => {
  const key = makeKey('exchange');
  const { caller, feed } = await connected({ key, env: { COINBASE_API_PASSPHRASE: '1234' } });
  caller.ws.send(JSON.stringify(SUBSCRIBE));
  await received(feed, 1);
  feed.ws.send('{"price":"61234.50"}');
  expect(String((await received(caller, 1))[0])).toBe('{"price":"61234.50"}');
});

test('other messages pass untouched and in order, both ways, with text and binary kept apart', async () => {
  const deep = `{"type":"subscribe","a":${'['.repeat(100_000)}${']'.repeat(100_000)}}`;
  const texts = [
    '{ "type": "order", "size": 1.10 }',
    'not json',
    '',
    'null',
    '["subscribe"]',
    '{"type":"error"} é',
    deep,
  ];
  const messages = [
    ...texts.map((text) => ({ data: Buffer.from(text), binary: false })),
    { data: Buffer.from(texts[0]), binary: true },
    { data: Buffer.from([0xff, 0, 1]), binary: true },
  ];
  const sendAll = (ws) => messages.forEach(({ data, binary }) => ws.send(data, { binary }));
  const { caller, feed } = await connected({ onFeed: sendAll });
  sendAll(caller.ws);
  for (const side of [caller, feed]) {
    await received(side, messages.length);
    expect(side.messages.map(({ data, binary }) => [data.toString('hex'), binary])).toEqual(
      messages.map(({ data, binary }) => [data.toString('hex'), binary]),
    );
  }
});

test('a message in the same packet as the upgrade is kept', async () => {
  const { proxy, upstream } = await setUp();
  rawSocket(proxy, `${UPGRADE}${KEY_LINE}\x81\x85\0\0\0\0early`);
  await expect.poll(() => String(upstream.feeds[0]?.messages[0]?.data)).toBe('early');
});

test('each route reaches its feed, and is logged', async () => {
  const env = ({ port }) => ({
    COINBASE_WS_URL: `ws://127.0.0.1:${port}/market`,
    COINBASE_WS_USER_URL: `ws://127.0.0.1:${port}/user`,
    CB_PROXY_ACCESS: 'read',
  });
  const { proxy, upstream } = await setUp({ env });
  const ids = [];
  for (const path of ['/', '/ws', '/ws/user']) {
    ids.push((await openFeed(proxy, path)).headers['x-proxy-request-id']);
  }
  expect(upstream.feeds.map(({ request }) => request.url)).toEqual(['/market', '/market', '/user']);
  expect(proxy.records()).toMatchObject(ids.map((id) => ({ id, status: 101 })));
  expect((await openFeed(proxy, '/other')).refused.error).toBe('invalid_path');
});

describe('a feed that cannot be opened says why', () => {
  const at = (port) => ({ COINBASE_WS_URL: `ws://127.0.0.1:${port}`, CB_PROXY_TIMEOUT: '0.5' });
  const answering = async (listener) => at((await serveForTest(http.createServer(listener))).port);

  test.each([
    ['refused', async () => at(await closedPort()), /ECONNREFUSED/],
    ['answered 200', () => answering((_, response) => response.end()), /upgrade with 200/],
    ['silent', () => answering(() => {}), /timed out/],
    ['reset', () => answering((request) => request.socket.destroy()), /connection was cut/],
  ])('%s', async (_, env, message) => {
    const { proxy } = await setUp({ env: await env() });
    expect((await openFeed(proxy)).refused).toMatchObject({
      status: 502,
      error: 'upstream_unreachable',
      message: expect.stringMatching(message),
    });
  });

  test.each([429, 401, 403, 503, 302])(
    "Coinbase's %i reaches the caller as it is",
    async (status) => {
      const env = await answering((_, response) =>
        response.writeHead(status, { 'retry-after': '7', 'x-proxy-error': 'forged' }).end('No'),
      );
      const { proxy } = await setUp({ env });
      expect((await openFeed(proxy)).refused).toMatchObject({
        status,
        text: 'No',
        error: undefined,
        headers: { 'retry-after': '7' },
      });
      await expect.poll(proxy.records).toMatchObject([{ status }]);
      expect(await metric(proxy, 'cb_proxy_requests_in_flight')).toBe(0);
    },
  );

  test('Prime with no service account', async () => {
    const { proxy } = await setUp({ kind: 'prime', env: { COINBASE_SERVICE_ACCOUNT_ID: '' } });
    expect((await openFeed(proxy)).refused.message).toContain('COINBASE_SERVICE_ACCOUNT_ID');
  });

  test('a bad handshake', async () => {
    const { proxy, upstream } = await setUp();
    expect(await rawSocket(proxy, `${UPGRADE}\r\n`).closed).toMatch(
      /^HTTP\/1.1 400 .*invalid_request.*Sec-WebSocket-Key/s,
    );
    expect(upstream.feeds).toEqual([]);
  });
});

describe('size limits', () => {
  test('a 32 MiB snapshot passes, and one over the limit ends the feed with 1009', async () => {
    const { caller, feed } = await connected();
    const snapshot = Buffer.from(randomBytes(16 << 20).toString('hex'));
    feed.ws.send(snapshot, { binary: false });
    expect((await received(caller, 1))[0].equals(snapshot)).toBe(true);
    feed.ws.send(Buffer.alloc(MAX_FEED_MESSAGE_BYTES + 1));
    expect((await caller.closed)[0]).toBe(1009);
  });

  test("a caller's message over CB_PROXY_BODY_LIMIT is not passed on", async () => {
    const { caller, feed } = await connected({ env: { CB_PROXY_BODY_LIMIT: '10' } });
    caller.ws.send('12345678901');
    await feed.closed;
    expect((await caller.closed)[0]).toBe(1009);
    expect(feed.messages).toEqual([]);
  });
});

describe.each([
  ['caller', 'feed'],
  ['feed', 'caller'],
])('from %s to %s', (from, to) => {
  test.each([
    [4001, 'é why', 4001],
    [1000, '', 1000],
    [undefined, undefined, 1005],
  ])('close %s is relayed', async (code, reason, seen) => {
    const sides = await connected();
    sides[from].ws.close(code, reason);
    expect(await sides[to].closed).toEqual([seen, reason ?? '']);
  });

  test('an abnormal close ends the other side, after the last message, with no reconnect', async () => {
    const sides = await connected();
    sides[from].ws.send('last', () => sides[from].ws.terminate());
    expect((await sides[to].closed)[0]).toBe(to === 'caller' ? 1011 : 1006);
    expect(String(sides[to].messages[0].data)).toBe('last');
    expect(sides.upstream.feeds.length).toBe(1);
  });

  test('a silently dead peer is found by ping', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    const sides = await connected({
      autoPong: from !== 'feed',
      caller: { autoPong: from !== 'caller' },
    });
    vi.advanceTimersByTime(15_000);
    await once(sides[to].ws, 'ping');
    sides[to].ws.send('after the pong');
    await received(sides[from], 1);
    vi.advanceTimersByTime(15_000);
    expect((await sides[to].closed)[0]).toBe(to === 'caller' ? 1011 : 1006);
  });

  test.each([100, 65_536])(
    'a flood of %i-byte messages is held back while nobody reads, and none is lost',
    async (size) => {
      const sides = await connected({ kind: 'legacy' }, setUpProcess);
      const before = sides.proxy.residentMb();
      let [sent, arrived] = [0, 0];
      sides[to].ws
        .removeAllListeners('message')
        .on('message', () => arrived++)
        .pause();

      // Sends until a batch is no longer taken, or 400 MB have been.
      const payload = 'x'.repeat(size);
      for (let taken = true; taken && sent * size < 4e8;) {
        for (let bytes = 0; bytes < 1e6; bytes += size, sent++) sides[from].ws.send(payload);
        taken = await new Promise((resolve) => {
          setTimeout(resolve, 500, false);
          sides[from].ws.ping(() => resolve(true));
        });
      }
      expect(sides.proxy.residentMb() - before).toBeLessThan(100);
      sides[to].ws.resume();
      await expect.poll(() => arrived).toBe(sent);
    },
  );
});

test('1,000 connects and drops leave no socket or timer behind', async () => {
  const { proxy, upstream } = await setUp({ env: { CB_PROXY_CLOCK_SYNC: 'false' } });
  const count = (kind) => process.getActiveResourcesInfo().filter((name) => name === kind).length;
  const sockets = count('TCPSocketWrap');
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const timeouts = count('Timeout');

  const ways = [
    async () => (await openFeed(proxy)).ws.close(),
    async () => (await openFeed(proxy)).ws.terminate(),
    async () => (await openFeed(proxy)).ws.send('drop me'),
    () => rawSocket(proxy, UPGRADE + KEY_LINE).socket.end(),
  ];
  upstream.onFeed = (ws) => ws.on('message', () => ws.terminate());
  for (let batch = 0; batch < 50; batch++) {
    await Promise.all(Array.from({ length: 20 }, (_, index) => ways[index % 4]()));
  }

  await expect.poll(() => proxy.records().length).toBe(1000);
  await expect.poll(openFeeds(proxy)).toBe(0);
  await expect.poll(() => upstream.sockets.size).toBe(0);
  await expect.poll(() => count('TCPSocketWrap')).toBeLessThanOrEqual(sockets);
  expect(vi.getTimerCount()).toBe(0);
  expect(count('Timeout')).toBeLessThan(timeouts + 5);
});
