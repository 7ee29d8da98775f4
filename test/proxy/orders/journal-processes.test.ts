import net from 'node:net';
import { expect, test } from 'vitest';
import { setUpJournal } from '../../support/journal.js';
import { dollarsLeft } from '../../support/market.js';
import { setUpProcess, startCli } from '../../support/proxy.js';
import { hasRedis, startRedis } from '../../support/redis.js';
import { serveForTest } from '../../support/upstream.js';

const STORES = [
  ['SQLite', () => ({})],
  ...(hasRedis ? [['Redis', async () => ({ CB_PROXY_REDIS_URL: (await startRedis()).url })]] : []),
];

test.each(STORES)(
  'on %s, two processes never place one id twice, through a race and kill -9',
  async (_, makeStore) => {
    const settings = { CB_PROXY_MAX_DAILY_VALUE: '100000 USD', ...(await makeStore()) };
    const started = await setUpJournal('exchange', settings, setUpProcess);
    const { place, format, market, env, journal } = started;
    // This proxy's orders turn unknown after two seconds.
    const doomed = await startCli([], { ...env, CB_PROXY_TIMEOUT: '0.5' });
    const proxies = [started.proxy, doomed];
    const outcomeOf = async (id) =>
      (await journal()).find(({ clientOrderId }) => clientOrderId === id)?.outcome;
    await expect.poll(() => Promise.all(proxies.map((each) => dollarsLeft(each)))).toHaveLength(2);

    const ids = Array.from({ length: 20 }, (_, index) => `race-${index}`);
    for (const id of ids) {
      await Promise.all([...proxies, ...proxies].map((each) => place(format.body(id), {}, each)));
    }
    expect(market.placedIds).toEqual([...new Set(market.placedIds)]);
    expect(market.placedIds.length).toBeGreaterThan(ids.length / 2);

    market.script.push(({ place }) => place() && doomed.child.kill('SIGKILL'));
    await expect(place(format.body('sent'), {}, doomed)).rejects.toThrow();
    expect((await place(format.body('sent'))).error).toBe('outcome_unknown');
    expect(await outcomeOf('sent')).toBe('unknown');
    expect(market.placedIds.filter((id) => id === 'sent')).toHaveLength(1);
  },
);

test.each([
  ['exchange', 0],
  ['advanced', 1],
])(
  'on %s, an order whose proxy is killed after the claim and before the send is then sent %i times',
  async (api, sends) => {
    const { place, format, market, env, upstream, outcomes } = await setUpJournal(
      api,
      {},
      setUpProcess,
    );
    // The TLS handshake with this upstream never ends, so the order is claimed and not yet written.
    const silent = await startSilentServer();
    const doomed = await startCli([], {
      ...env,
      COINBASE_API_URL: `https://127.0.0.1:${silent.port}`,
      CB_PROXY_CLOCK_SYNC: 'false',
      CB_PROXY_TIMEOUT: '0.7',
    });
    silent.server.on('connection', () => doomed.child.kill('SIGKILL'));
    await expect(place(format.body('a'), {}, doomed)).rejects.toThrow();
    expect(upstream.requests).toEqual([]);

    const repeat = await place(format.body('a'));
    expect(repeat.error).toBe(sends === 0 ? 'outcome_unknown' : undefined);
    expect(market.orders).toHaveLength(sends);
    await expect.poll(outcomes).toEqual([sends === 0 ? 'unknown' : 'accepted']);
  },
);

async function startSilentServer() {
  const server = net.createServer();
  return { server, ...(await serveForTest(server)) };
}
