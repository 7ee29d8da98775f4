import { Clock } from '../upstream/clock.js';
import { Upstream } from '../upstream/upstream.js';
import type { Config } from '../config/config.js';
import type { Logger } from '../log.js';
import { Calls } from './server/open-calls.js';
import { Feeds } from './feeds/feeds.js';
import { Metrics } from './record/metrics.js';
import { Pacer } from './steps/pace.js';
import { recordCall } from './record/log-line.js';

/** The parts that live as long as the process. */
export interface Context {
  readonly config: Config;
  readonly log: Logger;
  readonly upstream: Upstream;
  readonly clock: Clock;
  readonly calls: Calls;
  readonly pacer: Pacer;
  readonly feeds: Feeds;
  readonly metrics: Metrics;
}

export function createContext(config: Config, log: Logger): Context {
  const { settings, destination, network } = config;
  const upstream = new Upstream(destination.rest, network);
  const clock = new Clock(upstream, destination.site.time, log);
  const calls = new Calls((call) => recordCall(call, log, metrics));
  const pacer = new Pacer(settings.CB_PROXY_RATE_LIMIT, settings.CB_PROXY_QUEUE_TIMEOUT * 1000);
  const feeds = new Feeds(config, clock, upstream.connect, log);
  const metrics: Metrics = new Metrics({
    queueDepth: () => pacer.depth,
    inFlight: () => calls.inFlight,
    openFeeds: () => feeds.relays.size,
    clockOffsetMs: () => clock.offsetMs ?? 0,
  });
  return { config, log, upstream, clock, calls, pacer, feeds, metrics };
}
