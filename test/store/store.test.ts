import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Secret } from '../../src/config/secret.js';
import { folderStore } from '../../src/store/folder.js';
import { redisStore } from '../../src/store/redis/store.js';
import { StoreError } from '../../src/store/store.js';
import { tempDir } from '../support/files.js';
import { hasRedis, startRedis } from '../support/redis.js';

const log = pino({ level: 'silent' });
const counter = (name, windowMs = 86_400_000) => ({ name, windowMs });
const [A, B] = [counter('a'), counter('b')];

describe('in a folder', () => {
  suite(() => {
    const folder = tempDir();
    return () => folderStore({ folder, required: true, log });
  });
});

describe.skipIf(!hasRedis)('on Redis', () => {
  suite(async () => {
    const url = new Secret((await startRedis()).url);
    return () => redisStore({ url, prefix: 'test', budgetName: 'key', log });
  });
});

function suite(makePlace) {
  async function setUp() {
    const connect = await makePlace();
    async function open() {
      const store = await connect();
      onTestFinished(() => store.close());
      await store.prepare();
      await expect.poll(() => store.isUp).toBe(true);
      return store;
    }
    return { store: await open(), open };
  }

  test.each([100n, 2n ** 53n + 1n, 10n ** 18n])(
    'a cap of %s is met but not passed',
    async (cap) => {
      const { store } = await setUp();
      const charge = (amount) => store.reserve([{ ...A, amount, cap }]);
      expect(await charge(cap + 1n)).toEqual({ totals: [0n], isReserved: false });
      expect(await charge(cap - 1n)).toEqual({
        totals: [0n],
        isReserved: true,
        release: expect.any(Function),
      });
      expect(await charge(2n)).toEqual({ totals: [cap - 1n], isReserved: false });
      const last = await charge(1n);
      expect(await charge(1n)).toEqual({ totals: [cap], isReserved: false });
      await (await charge(0n)).release(['a']);
      await last.release(['a']);
      expect(await store.totals([A])).toEqual([cap - 1n]);
    },
  );

  test('totals are compared as numbers, not as text', async () => {
    const { store } = await setUp();
    await store.reserve([{ ...A, amount: 9n }]);
    expect(await store.reserve([{ ...A, amount: 1n, cap: 11n }])).toHaveProperty('release');
    expect(await store.reserve([{ ...A, amount: 1n, cap: 10n }])).toEqual({
      totals: [10n],
      isReserved: false,
    });
  });

  test('an amount beyond 64 bits is simply over, and a negative one is a bug', async () => {
    const { store } = await setUp();
    expect(await store.reserve([{ ...A, amount: 10n ** 40n, cap: 5n }])).toEqual({
      totals: [0n],
      isReserved: false,
    });
    await store.reserve([{ ...A, amount: 2n ** 63n - 1n }]);
    expect(await store.reserve([{ ...A, amount: 1n }])).toEqual({
      totals: [2n ** 63n - 1n],
      isReserved: false,
    });
    await expect(store.reserve([{ ...A, amount: -1n }])).rejects.toThrow(RangeError);
    expect(store.isUp).toBe(true);
  });

  test('charges are counted all or not at all', async () => {
    const { store } = await setUp();
    const six = (each, cap) => ({ ...each, amount: 6n, cap });
    expect(await store.reserve([six(A, 10n), six(B, 5n)])).toEqual({
      totals: [0n, 0n],
      isReserved: false,
    });
    expect(await store.reserve([six(A, 10n), six(A, 10n)])).toEqual({
      totals: [0n, 0n],
      isReserved: false,
    });
    expect(await store.totals([A, B])).toEqual([0n, 0n]);
    await store.reserve([six(A, 10n), six(B)]);
    expect(await store.totals([A, B])).toEqual([6n, 6n]);
    expect(await store.reserve([])).toEqual({
      totals: [],
      isReserved: true,
      release: expect.any(Function),
    });
  });

  test('any name is a counter of its own', async () => {
    const { store } = await setUp();
    const all = ['a', 'A', 'a\0b', "é '; {x} 💶", 'total', ''].map((name) => counter(name));
    await store.reserve(all.map((each, index) => ({ ...each, amount: BigInt(index + 1) })));
    expect(await store.totals(all)).toEqual([1n, 2n, 3n, 4n, 5n, 6n]);
  });

  test('a give-back acts once for each name, and before the next call', async () => {
    const { store } = await setUp();
    const both = [A, B].map((each) => ({ ...each, amount: 5n }));
    await store.reserve(both);
    const { release } = await store.reserve(both);
    const started = [release(['a', 'a', 'unknown']), release(['a'])];
    expect(await store.totals([A, B])).toEqual([5n, 10n]);
    await Promise.all([...started, release(['a', 'b'])]);
    expect(await store.totals([A, B])).toEqual([5n, 5n]);
  });

  test('a charge expires, and a late give-back takes nothing from others', async () => {
    const { store } = await setUp();
    const start = Date.now();
    const { release } = await store.reserve([{ ...counter('a', 300), amount: 2n ** 60n + 1n }]);
    await store.reserve([{ ...A, amount: 7n }]);
    await expect.poll(() => store.totals([A])).toEqual([7n]);
    expect(Date.now() - start).toBeGreaterThanOrEqual(300);
    await release(['a']);
    expect(await store.totals([A])).toEqual([7n]);
  });

  test('a full counter has room again after its window', async () => {
    const { store } = await setUp();
    const all = [{ ...counter('a', 100), amount: 1n, cap: 1n }];
    await store.reserve(all);
    await sleep(150);
    await expect.poll(() => store.reserve(all)).toHaveProperty('release');
  });

  test('the halt and the totals are shared, and outlast a client', async () => {
    const { store, open } = await setUp();
    const other = await open();
    expect(await other.isHalted()).toBe(false);
    await store.setHalted(true);
    await store.setHalted(true);
    await store.reserve([{ ...A, amount: 3n }]);
    const givingBack = (await store.reserve([{ ...A, amount: 4n }])).release(['a']);
    await Promise.all([store.close(), givingBack]);
    await expect(store.totals([A])).rejects.toThrow(StoreError);
    expect([await other.isHalted(), await other.totals([A])]).toEqual([true, [3n]]);
    await other.setHalted(false);
    await other.setHalted(false);
    expect(await (await open()).isHalted()).toBe(false);
  });

  test('clients that race get the cap between them, and no more', async () => {
    const { store, open } = await setUp();
    const stores = [store, await open(), await open()];
    const receipts = await Promise.all(
      Array.from({ length: 90 }, (_, i) =>
        stores[i % 3].reserve([{ ...A, amount: 3n, cap: 100n }]),
      ),
    );
    expect(receipts.filter(({ release }) => release)).toHaveLength(33);
    expect(await store.totals([A])).toEqual([99n]);
  });
}
