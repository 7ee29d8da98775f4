// The faults that befall whole processes. Each may use three portions of orders.
import { setTimeout as sleep } from 'node:timers/promises';

/** Enough to put some cancels through a halt or an outage. */
const WHILE_DOWN = 80;
/** The time for which a proxy goes on using a price before it asks again. */
const SHARED_PRICE_MS = 2100;
const RECONNECT_MS = 700;

export const OUTAGES = ['halt', 'sqliteLocked', 'redisKilled', 'redisFrozen'];

export function eventsFor(store, { fleet, traffic, market, ledger, keyring, callers }) {
  let kills = 0;

  async function whileDown(name) {
    callers.during = name;
    await traffic.pass(WHILE_DOWN);
    await traffic.drain();
    callers.during = undefined;
  }

  const common = {
    async keyRotated(portion) {
      traffic.allow(2 * portion);
      const reloads = fleet.proxies.map(({ child }) => child.says(/"key reloaded"/));
      fleet.writeNewKey();
      await Promise.all(reloads);
      keyring.retireOlder();
    },

    async proxyKilled(portion) {
      const index = 1 + (kills++ % (fleet.proxies.length - 1));
      const { child, doors } = fleet.proxies[index];
      await traffic.pass(WHILE_DOWN);
      traffic.allow(portion);
      await child.end('SIGKILL');
      await fleet.startProxy(index);
      doors.close();
    },

    async halt(portion) {
      traffic.allow(2 * portion);
      await fleet.command('halt');
      const from = performance.now();
      // Its drain matters here: an order still on its way at the resume could rightly be sent.
      await whileDown('halt');
      ledger.halted(from, performance.now());
      const resumed = fleet.command('resume');
      traffic.allow(WHILE_DOWN);
      await resumed;
    },

    async priceOutage(portion) {
      market.beginOutage('SOL-USD');
      traffic.allow(portion);
      await sleep(SHARED_PRICE_MS);
    },
  };

  const sqlite = {
    async sqliteLocked(portion) {
      traffic.allow(2 * portion);
      const holder = await fleet.holdWriteLock();
      await whileDown('sqliteLocked');
      traffic.allow(WHILE_DOWN);
      await holder.end('SIGKILL');
    },
  };

  const redis = {
    async redisKilled() {
      await traffic.pass(WHILE_DOWN);
      await fleet.redis.end('SIGKILL');
      await whileDown('redisKilled');
      await fleet.startRedis();
      traffic.allow(WHILE_DOWN);
      await sleep(RECONNECT_MS);
    },

    async redisFrozen() {
      await traffic.pass(WHILE_DOWN);
      fleet.redis.signal('SIGSTOP');
      await whileDown('redisFrozen');
      fleet.redis.signal('SIGCONT');
      traffic.allow(WHILE_DOWN);
      await sleep(RECONNECT_MS);
    },
  };

  return { ...common, ...{ sqlite, redis }[store] };
}
