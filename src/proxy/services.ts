import type { Config } from '../config/config.js';
import { keepsTotals } from '../orders/limits/totals.js';
import type { Logger } from '../log.js';
import { openStore } from '../store/open.js';
import type { Store } from '../store/store.js';
import { ORDER_APIS } from '../orders/parsers/apis.js';
import { Clock } from '../upstream/clock.js';
import { PriceCache } from '../orders/prices.js';
import { Upstream } from '../upstream/upstream.js';
import { Feeds } from './feeds/feeds.js';
import { RateLimiter } from './rate-limit/rate-limiter.js';
import { recordCall } from './telemetry/log-line.js';
import { Metrics } from './telemetry/metrics.js';
import { OpenCalls } from './server/open-calls.js';
import { InFlight } from './rate-limit/in-flight.js';
import type { Tunnels } from './tunnels/tunnels.js';

/** The parts that live as long as the process. */
export interface Services {
  readonly config: Config;
  readonly log: Logger;
  readonly store: Store;
  readonly upstream: Upstream;
  readonly clock: Clock;
  readonly prices: PriceCache;
  readonly calls: OpenCalls;
  readonly inFlight: InFlight;
  readonly rateLimiter: RateLimiter;
  readonly feeds: Feeds;
  readonly metrics: Metrics;
  readonly tunnels?: Tunnels;
}

export async function createServices(config: Config, log: Logger): Promise<Services> {
  const { settings, destination, network, interception } = config;
  const tunnels =
    interception && new (await import('./tunnels/tunnels.js')).Tunnels(config, interception, log);
  const limitSets = [config, ...config.callers].flatMap(({ limits }) => limits ?? []);
  const store = await openStore(config.state, {
    log,
    account: config.account,
    hasLimits: limitSets.length > 0,
  });
  if (limitSets.some(keepsTotals)) await store.prepare();

  const upstream = new Upstream(destination.rest, network);
  const clock = new Clock(upstream, destination.site.time, log);
  const prices = new PriceCache(ORDER_APIS[settings.COINBASE_API]);
  const calls = new OpenCalls((call) => recordCall(call, log, metrics));
  const inFlight = new InFlight(config);
  const rateLimiter = new RateLimiter(
    settings.CB_PROXY_RATE_LIMIT,
    settings.CB_PROXY_QUEUE_TIMEOUT * 1000,
    store,
  );
  const feeds = new Feeds(config, clock, upstream.connect, log);
  const metrics: Metrics = new Metrics({
    queueDepth: () => rateLimiter.depth,
    inFlight: () => inFlight.count,
    openFeeds: () => feeds.relays.size,
    clockOffsetMs: () => clock.offsetMs ?? 0,
    isStoreUp: () => store.isUp,
  });
  return {
    config,
    log,
    store,
    upstream,
    clock,
    prices,
    calls,
    inFlight,
    rateLimiter,
    feeds,
    metrics,
    tunnels,
  };
}
