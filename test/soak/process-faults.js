// The faults that affect whole processes. Each may use up to three batches of orders.
import { setTimeout as sleep } from 'node:timers/promises';

/** This many orders include some cancels, which must get through a halt or an outage. */
const ORDERS_PER_OUTAGE = 80;
/** A proxy keeps using a price for this long before it requests a new one. */
const SHARED_PRICE_MS = 2100;
const RECONNECT_MS = 700;

export const OUTAGES = ['halt', 'sqliteLocked', 'redisKilled', 'redisFrozen'];

export function processFaultsFor(parts) {
  const { store, cluster, traffic, market, ledger, keyring, clients, upstream } = parts;
  let kills = 0;

  async function sendDuring(outage) {
    clients.outage = outage;
    await traffic.send(ORDERS_PER_OUTAGE);
    await traffic.drain();
    clients.outage = undefined;
  }

  /** The hardest case for a retry is an order that was placed, and whose reply nobody stored. */
  function killBeforeReply(proxy) {
    upstream.onOrder = ({ order, attempt, hangUp, proxyNumber }) => {
      const willRetry = order.retry === 'afterFailure' && attempt === 0 && hangUp === 'never';
      if (willRetry && cluster.pick(proxyNumber) === proxy) void proxy.child.end('SIGKILL');
    };
  }

  const common = {
    async keyRotated(batch) {
      traffic.allow(2 * batch);
      const reloads = cluster.proxies.map(({ child }) => child.waitForOutput(/"key reloaded"/));
      cluster.writeNewKey();
      await Promise.all(reloads);
      keyring.retireOlderKeys();
    },

    async proxyKilled(batch) {
      const proxy = cluster.proxies[1 + (kills++ % (cluster.proxies.length - 1))];
      await traffic.send(ORDERS_PER_OUTAGE);
      killBeforeReply(proxy);
      await Promise.race([proxy.child.ended, traffic.send(2 * batch)]);
      upstream.onOrder = undefined;
      await proxy.child.end('SIGKILL');
      await cluster.startProxy(proxy.index);
      proxy.connections.close();
    },

    async halt(batch) {
      traffic.allow(2 * batch);
      await cluster.runCommand('halt');
      const from = performance.now();
      // This waits for every answer, because an order in flight at the resume may rightly be sent.
      await sendDuring('halt');
      ledger.addHalt(from, performance.now());
      const resumed = cluster.runCommand('resume');
      traffic.allow(ORDERS_PER_OUTAGE);
      await resumed;
    },

    async priceOutage(batch) {
      market.startOutage('SOL-USD');
      traffic.allow(batch);
      await sleep(SHARED_PRICE_MS);
    },
  };

  const sqlite = {
    async sqliteLocked(batch) {
      traffic.allow(2 * batch);
      const holder = await cluster.holdWriteLock();
      await sendDuring('sqliteLocked');
      traffic.allow(ORDERS_PER_OUTAGE);
      await holder.end('SIGKILL');
    },
  };

  const redis = {
    // Redis syncs every write to its file and so keeps its data. Otherwise a retry could be placed twice.
    async redisKilled() {
      await traffic.send(ORDERS_PER_OUTAGE);
      await cluster.stopRedis();
      await sendDuring('redisKilled');
      await cluster.startRedis();
      traffic.allow(ORDERS_PER_OUTAGE);
      await sleep(RECONNECT_MS);
    },

    async redisFrozen() {
      await traffic.send(ORDERS_PER_OUTAGE);
      cluster.redis.signal('SIGSTOP');
      await sendDuring('redisFrozen');
      cluster.redis.signal('SIGCONT');
      traffic.allow(ORDERS_PER_OUTAGE);
      await sleep(RECONNECT_MS);
    },
  };

  return { ...common, ...{ sqlite, redis }[store] };
}
