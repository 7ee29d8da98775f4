import { setTimeout as sleep } from 'node:timers/promises';
import { connect, hammer, REQUESTS } from '../load.js';
import { startPeer, startProduct, startRedis, upstream } from '../rig.js';
import { interleave, quantile, report, stopAll } from '../rounds.js';

const ALL_LIMITS = {
  CB_PROXY_PRODUCTS: 'BTC-USD',
  CB_PROXY_SIDES: 'BUY,SELL',
  CB_PROXY_MAX_ORDER_VALUE: '500 USD',
  CB_PROXY_MAX_DAILY_VALUE: '1000000000 USD',
  CB_PROXY_MAX_PRICE_DEVIATION: '5%',
  CB_PROXY_MAX_ORDERS_PER_MINUTE: '100000',
};

/** Reports what each program adds to the first, at 30 requests a second each. */
async function compare(title, programs) {
  for (const program of Object.values(programs)) {
    await hammer(program.port, program.request, { requests: 5000 });
  }
  for (const program of Object.values(programs)) program.connection = await connect(program.port);
  // The programs take turns, so that none overlaps another.
  const [base, ...others] = Object.keys(programs);
  const slotMs = 1000 / 30 / (1 + others.length);
  let due = performance.now();
  async function timeOne({ connection, request }) {
    await sleep(Math.max(0, (due += slotMs) - performance.now()));
    const start = performance.now();
    await connection.ask(request);
    return performance.now() - start;
  }
  const rounds = [];
  while (rounds.length < 3) rounds.push(await interleave(programs, timeOne, 200));
  for (const [label, q] of Object.entries({ median: 0.5, p99: 0.99 })) {
    const added = (name) =>
      rounds.map((round) => quantile(round[name], q) - quantile(round[base], q));
    report(
      `${title}, ${label} (ms)`,
      Object.fromEntries(others.map((name) => [name, added(name)])),
      { digits: 2 },
    );
  }
  for (const { connection } of Object.values(programs)) connection.close();
  stopAll(programs);
}

export async function measureLatency() {
  const asking = (program) => ({ ...program, request: REQUESTS.GET });
  await compare('Latency added to a direct request', {
    direct: { port: upstream.plain, request: REQUESTS.unsigned },
    product: asking(await startProduct('legacy')),
    stock: asking(await startPeer('stock')),
    bare: asking(await startPeer('bare')),
  });
}

export async function measureLimits() {
  const ordering = async (env) => ({
    ...(await startProduct('es256', env)),
    request: REQUESTS.POST,
  });
  const redis = await startRedis();
  await compare('Latency that all limits add to an order', {
    none: await ordering({}),
    SQLite: await ordering(ALL_LIMITS),
    ...(redis && {
      Redis: await ordering({
        ...ALL_LIMITS,
        CB_PROXY_REDIS_URL: `redis://127.0.0.1:${redis.port}`,
      }),
    }),
  });
  if (redis) redis.stop();
  else console.log('  (redis-server is not installed)');
}
