import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { hasRedis, startRedis } from '../support/redis.js';
import { openOnRedis } from './support.js';

async function replicas(...accounts) {
  const { url } = await startRedis();
  return Promise.all(accounts.map((account) => openOnRedis(url, { account })));
}

const take = async (store, rate, wanted, urgent = false) =>
  (await store.rateLimit.take(rate, wanted, urgent)).permits;

/** Returns permits unused, and waits until Redis knows it. */
async function release(store, permits) {
  for (const permit of permits) permit(false);
  await store.isHalted();
}

describe.skipIf(!hasRedis)('the shared rate limit', () => {
  test('three busy replicas never pass the rate, and each has its turns', async () => {
    const [stores, sent] = [await replicas('key', 'key', 'key'), []];
    await Promise.all(
      stores.map(async (store) => {
        while (sent.length < 48) {
          const { permits, retryMs } = await store.rateLimit.take(12, 100, false);
          for (const permit of permits) {
            sent.push({ store, time: performance.now() });
            permit(true);
          }
          expect(retryMs >= 2 && retryMs <= 50).toBe(true);
          await sleep(retryMs);
        }
      }),
    );
    const spans = sent.slice(12).map(({ time }, index) => time - sent[index].time);
    expect(Math.min(...spans)).toBeGreaterThanOrEqual(1020);
    expect(new Set(sent.slice(12).map(({ store }) => store)).size).toBe(3);
  });

  test('one replica can have it all, and another account has a rate limit of its own', async () => {
    const [a, b] = await replicas('key', 'other');
    expect(await take(a, 5, 9)).toHaveLength(5);
    expect(await take(b, 5, 9)).toHaveLength(5);
  });

  test('an unused permit is free at once, and only the first return counts', async () => {
    const [a] = await replicas('key');
    const [used, unused] = await take(a, 2, 2);
    used(true);
    await release(a, [used, unused]);
    expect(await take(a, 2, 2)).toHaveLength(1);
  });

  test('a held permit stays held, until its holder is gone', async () => {
    const [a, b] = await replicas('key', 'key');
    await take(a, 1, 1);
    await sleep(2500);
    expect(await take(b, 1, 1)).toHaveLength(0);
    await a.close();
    await expect.poll(() => take(b, 1, 1)).toHaveLength(1);
  });

  test('an urgent waiter goes before one that has waited longer', async () => {
    const [holder, reader, canceller] = await replicas('key', 'key', 'key');
    const held = await take(holder, 3, 3);
    await take(reader, 3, 9);
    await take(canceller, 3, 2, true);
    await release(holder, held);
    expect(await take(reader, 3, 9)).toHaveLength(1);
    expect(await take(canceller, 3, 2, true)).toHaveLength(2);
  });

  test('replicas of equal priority take turns, however often one of them polls', async () => {
    const [holder, eager, patient] = await replicas('key', 'key', 'key');
    const held = await take(holder, 6, 6);
    await take(eager, 6, 9);
    await take(patient, 6, 9);
    await release(holder, held);
    expect(await take(eager, 6, 9)).toHaveLength(3);
    expect(await take(eager, 6, 9)).toHaveLength(0);
    expect(await take(patient, 6, 9)).toHaveLength(3);
  });

  test('a waiter that stops polling is forgotten', async () => {
    const [a, gone] = await replicas('key', 'key');
    const held = await take(a, 1, 1);
    await take(gone, 1, 1, true);
    await release(a, held);
    await expect.poll(() => take(a, 1, 1)).toHaveLength(1);
  });
});
