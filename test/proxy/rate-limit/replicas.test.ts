import http from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ACCOUNTS, metric, openFeed, send } from '../../support/client.js';
import { tempFile } from '../../support/files.js';
import { makeKey, makeToken } from '../../support/keys.js';
import { cancel, dollarsLeft, makeMarket, order, place } from '../../support/market.js';
import { arrange, runCli, startCli } from '../../support/proxy.js';
import { hasRedis, startRedis } from '../../support/redis.js';

const password = makeToken();

async function startReplicas(count, settings, { before, ...options } = {}) {
  const [redis, market] = [await startRedis({ password, persist: true, ...options }), makeMarket()];
  const { env, upstream } = await arrange({
    kind: 'legacy',
    handle: market.handle,
    env: { CB_PROXY_REDIS_URL: redis.url, ...settings },
  });
  await before?.(redis);
  const proxies = [];
  while (proxies.length < count) proxies.push(await startCli([], env));
  for (const proxy of before ? [] : proxies) {
    await expect.poll(() => metric(proxy, 'cb_proxy_store_up')).toBe(1);
  }
  return { redis, market, upstream, env, proxies };
}

/** Keeps `width` requests going until it is stopped, and then gives every reply. */
function load(width, request) {
  let isOn = true;
  const replies = [];
  const workers = Array.from({ length: width }, async (_, index) => {
    while (isOn && replies.length < 50_000) replies.push(await request(index));
  });
  return { replies, stop: () => ((isOn = false), Promise.all(workers).then(() => replies)) };
}

describe.skipIf(!hasRedis)('replicas on one Redis', () => {
  test('share one rate, and a cancel on one does not wait behind the reads on the others', async () => {
    const { proxies, upstream } = await startReplicas(3, {
      CB_PROXY_RATE_LIMIT: '10',
      CB_PROXY_QUEUE_TIMEOUT: '20',
    });
    const started = performance.now();
    const reads = Promise.all(
      Array.from({ length: 50 }, (_, index) => send(proxies[index % 2], ACCOUNTS)),
    );
    await expect.poll(() => upstream.requests.length).toBeGreaterThanOrEqual(10);
    await cancel(proxies[2]);
    expect(new Set((await reads).map(({ status }) => status))).toEqual(new Set([200]));
    expect(upstream.requests.findIndex(({ method }) => method === 'POST')).toBeLessThanOrEqual(20);
    // A slow machine can only make requests later, so none may arrive before its second has come.
    expect(
      upstream.requests.filter(({ at }, index) => at - started < Math.floor(index / 10) * 1000),
    ).toEqual([]);
  });

  test('share the totals and the halt, whatever their key, but not across prefixes', async () => {
    const { proxies, env, market } = await startReplicas(3, {
      CB_PROXY_MAX_DAILY_VALUE: '1000 USD',
      CB_PROXY_MAX_ORDERS_PER_MINUTE: '500',
    });
    for (const proxy of proxies) await place(proxy, order('1', '100'));
    await Promise.all(
      Array.from({ length: 90 }, (_, index) => place(proxies[index % 3], order('0.3', '100'))),
    );
    expect(market.orders.length).toBe(3 + 23);

    const rotated = await startCli([], {
      ...env,
      ...makeKey().env,
      CB_PROXY_REDIS_URL: '',
      CB_PROXY_REDIS_URL_FILE: tempFile(`${env.CB_PROXY_REDIS_URL}\n`),
    });
    const other = await startCli([], { ...env, CB_PROXY_REDIS_PREFIX: 'other' });
    await expect
      .poll(() => Promise.all([rotated, other].map((proxy) => dollarsLeft(proxy))))
      .toEqual(['10', '1000']);

    const halt = await runCli(['halt'], {
      CB_PROXY_REDIS_URL: env.CB_PROXY_REDIS_URL,
      CB_PROXY_PORT: '0',
    });
    expect(halt.code).toBe(0);
    expect(halt.stdout).toMatch(/Redis at 127\.0\.0\.1:\d+\/0, prefix cb-proxy/);
    const replies = await Promise.all(
      [...proxies, other].map((proxy) => place(proxy, order('0.01', '100'))),
    );
    expect(replies.map(({ error }) => error)).toEqual(['halted', 'halted', 'halted', undefined]);
  });

  test.each([
    ['killed', (redis) => redis.kill(), (redis) => redis.restart()],
    ['frozen', (redis) => redis.freeze(), (redis) => redis.thaw()],
  ])(
    'with Redis %s under load, only orders stop, none goes uncounted, and all recover',
    async (_, fail, recover) => {
      const { proxies, redis, market } = await startReplicas(3, {
        CB_PROXY_MAX_DAILY_VALUE: '100000 USD',
        CB_PROXY_RATE_LIMIT: '300',
        CB_PROXY_QUEUE_TIMEOUT: '10',
      });
      const agent = new http.Agent({ keepAlive: true });
      onTestFinished(() => agent.destroy());
      const orders = load(3, (index) => place(proxies[index], order('1', '1')));
      const others = load(6, (index) =>
        index < 3 ? cancel(proxies[index]) : send(proxies[index % 3], ACCOUNTS, { agent }),
      );
      const sent = () => market.orders.filter(({ url }) => url.endsWith('/orders')).length;
      await expect.poll(sent).toBeGreaterThan(30);

      await fail(redis);
      for (const proxy of proxies) {
        await expect.poll(() => metric(proxy, 'cb_proxy_store_up')).toBe(0);
        expect((await place(proxy, order('1', '1'))).error).toBe('limit_unavailable');
        expect((await cancel(proxy)).status).toBe(200);
        expect((await send(proxy, '/_proxy/health')).status).toBe(200);
        expect((await openFeed(proxy)).refused).toBeUndefined();
      }
      await recover(redis);
      for (const proxy of proxies) {
        await expect.poll(async () => (await place(proxy, order('1', '1'))).status).toBe(200);
      }

      expect(new Set((await orders.stop()).map(({ error, status }) => error ?? status))).toEqual(
        new Set([200, 'limit_unavailable']),
      );
      expect(new Set((await others.stop()).map(({ status }) => status))).toEqual(new Set([200]));
      expect(100_000 - (await dollarsLeft(proxies[0]))).toBeGreaterThanOrEqual(sent());
      for (const proxy of proxies) {
        expect(
          proxy
            .logs()
            .map(({ msg }) => msg)
            .filter((msg) => msg.startsWith('Redis'))
            .slice(-2),
        ).toEqual(['Redis is unavailable', 'Redis is available again']);
        expect(proxy.stdout + proxy.stderr).not.toContain(password);
      }
    },
  );

  test.each(['kill', 'freeze'])(
    'a proxy starts after a %s of Redis, and applies the rate limit by itself',
    async (failure) => {
      const { proxies } = await startReplicas(
        1,
        { CB_PROXY_RATE_LIMIT: '2', CB_PROXY_QUEUE_TIMEOUT: '0' },
        { before: (redis) => redis[failure]() },
      );
      expect((await place(proxies[0], order('1'))).error).toBe('limit_unavailable');
      const replies = await Promise.all([1, 2, 3].map(() => cancel(proxies[0])));
      expect(replies.map(({ status }) => status).sort()).toEqual([200, 200, 429]);
    },
  );

  test('check tests Redis, and warns of settings that could lose the totals', async () => {
    const { env, redis } = await startReplicas(
      0,
      {},
      { persist: false, args: ['--maxmemory', '64mb', '--maxmemory-policy', 'allkeys-lru'] },
    );
    expect(await runCli(['check'], env)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(
        /warn +Redis.*appendonly off.*\nwarn +Redis.*allkeys-lru.*\nok +Redis/,
      ),
    });
    expect(
      await runCli(['check'], { ...env, CB_PROXY_REDIS_URL: redis.url.replace(password, 'wrong') }),
    ).toMatchObject({ code: 1, stdout: expect.stringMatching(/FAIL +Redis.*password/) });
  });
});
