import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../config/config.js';
import { watchFiles } from '../config/reload.js';
import type { Logger } from '../log.js';
import { buildApp } from './app.js';
import { listen } from './server/listen.js';
import { createServices } from './services.js';

/** With the steps after it, a stop fits in the 10 s that Docker allows by default. */
const DRAIN_MS = 8000;
const LAST_WORDS_MS = 500;

export interface Proxy {
  readonly address: string;
  /** Where `halt` must write to reach this proxy. */
  readonly statePlace: string;
  /** False if that cannot be told. */
  readonly isHalted: () => Promise<boolean>;
  /** The certificate of its CA, if it intercepts. */
  readonly ca?: string;
  /** Whether any request for Coinbase has come. */
  readonly wasUsed: () => boolean;
  readonly reload: () => void;
  readonly stop: () => Promise<void>;
}

export async function startProxy(config: Config, log: Logger): Promise<Proxy> {
  const services = await createServices(config, log);
  const { calls, clock, rateLimiter, feeds, upstream, inFlight, tunnels, store } = services;
  const { server } = await buildApp(services);
  calls.watch(server);
  const { address, stopAccepting } = await listen(server, config.settings);
  const files = watchFiles(config, log, () => {
    feeds.closeRevoked();
    tunnels?.elsewhere.closeRevoked();
  });
  if (config.settings.CB_PROXY_CLOCK_SYNC) clock.start();

  async function stop(): Promise<void> {
    stopAccepting();
    clock.stop();
    files.stop();
    await within(DRAIN_MS, calls.drain());

    // Whatever is left fails now, and each caller is told whether its request was sent.
    rateLimiter.refuseAll();
    void upstream.pool.destroy();
    // Feeds go last, so that they still report on the orders that were in flight.
    const relays = [...feeds.relays.keys()];
    for (const relay of relays) relay.close(1001, 'shutting down');
    await within(LAST_WORDS_MS, Promise.all([calls.drain(), ...relays.map(({ ended }) => ended)]));

    for (const relay of feeds.relays.keys()) relay.terminate();
    tunnels?.elsewhere.closeAll();
    server.closeAllConnections();
    await within(LAST_WORDS_MS, calls.drain());
    await within(LAST_WORDS_MS, store.close());
  }

  const ca = tunnels?.authority.ca;
  const isHalted = (): Promise<boolean> => store.isHalted().catch(() => false);
  return {
    address,
    statePlace: store.location,
    isHalted,
    ca,
    wasUsed: () => inFlight.wasUsed,
    reload: files.reload,
    stop,
  };
}

async function within(ms: number, work: Promise<unknown>): Promise<void> {
  const timer = new AbortController();
  await Promise.race([work, sleep(ms, undefined, { signal: timer.signal })]);
  timer.abort();
}
