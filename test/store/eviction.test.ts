import net from 'node:net';
import { describe, expect, test } from 'vitest';
import { hasRedis, startRedis } from '../support/redis.js';
import { serveForTest } from '../support/upstream.js';
import { openOnRedis } from './support.js';

const A = { name: 'a', windowMs: 86_400_000 };
const FIVE = [{ ...A, amount: 5n }];
const KEY = 'test:v1:total:a';
const PENDING = { requestId: '1', time: 1, caller: 'bot', outcome: 'pending', pendingMs: 60_000 };

const open = (redis, options) => openOnRedis(redis.url, { timeoutMs: 10_000, ...options });
const startWithPolicy = (policy) =>
  startRedis({ args: ['--maxmemory', '64mb', '--maxmemory-policy', policy] });

/** Makes Redis evict every key that its policy allows, and then gives it room again. */
function evict(redis) {
  redis.cli('SET', 'cache', 'x', 'EX', '1000');
  redis.cli('CONFIG', 'SET', 'maxmemory', '1');
  redis.cli('SET', 'cache', 'x', 'EX', '1000');
  redis.cli('CONFIG', 'SET', 'maxmemory', '64mb');
  expect(redis.cli('EXISTS', 'cache')).toBe('0');
}

/** Counts an amount as version 0.2 does, which gives the counter an expiry. */
function reserveAsReleased(redis, amount) {
  const expires = `${Date.now() + A.windowMs + 60_000}`;
  redis.cli('HINCRBY', KEY, 'total', amount);
  redis.cli('HINCRBY', KEY, expires, amount);
  redis.cli('HSETNX', KEY, 'first', expires);
  redis.cli('PEXPIREAT', KEY, expires);
}

describe.skipIf(!hasRedis)('under volatile-lru', () => {
  test('the totals, the journal and the halt survive eviction', async () => {
    const redis = await startWithPolicy('volatile-lru');
    const first = await open(redis);
    await first.prepare();
    await first.journal.insert(PENDING, undefined, FIVE);
    await first.setHalted(true);
    await first.close();
    evict(redis);
    const store = await open(redis);
    expect(await store.totals([A])).toEqual([5n]);
    expect((await store.journal.get('1')).record).toEqual(PENDING);
    expect(await store.isHalted()).toBe(true);
  });

  test('the expiry that version 0.2 sets is removed, even from a counter that is not used', async () => {
    const redis = await startWithPolicy('volatile-lru');
    reserveAsReleased(redis, '2');
    const store = await open(redis);
    await expect.poll(() => redis.cli('PTTL', KEY), { message: 'at the start' }).toBe('-1');
    reserveAsReleased(redis, '3');
    await expect.poll(() => redis.cli('PTTL', KEY), { message: 'later' }).toBe('-1');
    expect(await store.totals([A])).toEqual([5n]);
  });

  test('a counter that is evicted before that refuses orders, until the index is deleted', async () => {
    const redis = await startWithPolicy('volatile-lru');
    const first = await open(redis);
    await first.reserve(FIVE);
    await first.close();
    reserveAsReleased(redis, '2');
    evict(redis);
    // Version 0.2 does not notice, and starts the counter again.
    reserveAsReleased(redis, '1');

    const store = await open(redis);
    await expect(store.reserve(FIVE)).rejects.toThrow('has lost a total');
    await expect(store.journal.insert(PENDING, undefined, FIVE)).rejects.toThrow('lost a total');
    await expect(store.totals([A])).rejects.toThrow('has lost a total');
    await expect(store.buckets([A])).rejects.toThrow('delete the key test:v1:total-index');
    expect(await store.journal.get('1')).toBeUndefined();
    expect(store.isUp).toBe(true);
    redis.cli('DEL', 'test:v1:total-index');
    expect(await store.reserve(FIVE)).toMatchObject({ totals: [1n], isReserved: true });
  });
});

describe.skipIf(!hasRedis)('under allkeys-lru', () => {
  test('a proxy that keeps totals or a journal does not start, and sends no order', async () => {
    const redis = await startWithPolicy('allkeys-lru');
    await (await open(redis)).checkWritable();
    const store = await open(redis, { hasLimits: true });
    await expect(store.checkWritable()).rejects.toThrow('Set maxmemory-policy');
    await expect(store.prepare()).rejects.toThrow('Set maxmemory-policy');
    await expect(store.reserve(FIVE)).rejects.toThrow('allkeys-lru');
    await expect(store.journal.insert(PENDING, undefined, [])).rejects.toThrow('allkeys-lru');
    expect(await store.isHalted()).toBe(false);
  });

  test('once a key has been evicted, a missing halt is an error', async () => {
    const redis = await startWithPolicy('allkeys-lru');
    const first = await open(redis);
    await first.setHalted(true);
    await first.close();
    evict(redis);
    await expect((await open(redis)).isHalted()).rejects.toThrow('allkeys-lru');
  });

  test('a policy that is set later is noticed', async () => {
    const redis = await startWithPolicy('noeviction');
    const store = await open(redis);
    redis.cli('CONFIG', 'SET', 'maxmemory-policy', 'allkeys-lru');
    await expect
      .poll(() => store.reserve(FIVE).catch((error) => error.message))
      .toContain('allkeys-lru');
  });
});

test.skipIf(!hasRedis)('a slow reply to INFO does not hide an unsafe policy', async () => {
  const redis = await startWithPolicy('allkeys-lru');
  let isFirstInfo = true;
  const relay = net.createServer((client) => {
    const server = net.connect(redis.port, '127.0.0.1').on('error', () => client.destroy());
    client.on('error', () => {}).on('close', () => server.destroy());
    client.pipe(server).pipe(client);
    client.on('data', (data) => {
      if (!isFirstInfo || !data.includes('\r\nINFO\r\n')) return;
      isFirstInfo = false;
      // The proxy allows 200 ms for each reply, so only this one is late.
      server.pause();
      setTimeout(() => server.resume(), 300);
    });
  });
  const { port } = await serveForTest(relay);
  const store = await openOnRedis(`redis://127.0.0.1:${port}`, { timeoutMs: undefined });
  await expect.poll(() => store.isUp).toBe(true);
  await expect(store.reserve(FIVE)).rejects.toThrow('allkeys-lru');
});
