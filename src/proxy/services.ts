import type { Config } from '../config/config.js';
import type { Logger } from '../log.js';
import { Clock } from '../upstream/clock.js';
import { Upstream } from '../upstream/upstream.js';
import { Feeds } from './feeds/feeds.js';
import { recordCall } from './record/log-line.js';
import { Metrics } from './record/metrics.js';
import { OpenCalls } from './server/open-calls.js';
import { Pacer } from './steps/pace.js';
import { InFlight } from './steps/reserve.js';
import type { Tunnels } from './tunnels/tunnels.js';

/** The parts that live as long as the process. */
export interface Services {
  readonly config: Config;
  readonly log: Logger;
  readonly upstream: Upstream;
  readonly clock: Clock;
  readonly calls: OpenCalls;
  readonly inFlight: InFlight;
  readonly pacer: Pacer;
  readonly feeds: Feeds;
  readonly metrics: Metrics;
  readonly tunnels?: Tunnels;
}

export async function createServices(config: Config, log: Logger): Promise<Services> {
  const { settings, destination, network, interception } = config;
  const tunnels =
    interception && new (await import('./tunnels/tunnels.js')).Tunnels(config, interception, log);
  const upstream = new Upstream(destination.rest, network);
  const clock = new Clock(upstream, destination.site.time, log);
  const calls = new OpenCalls((call) => recordCall(call, log, metrics));
  const inFlight = new InFlight();
  const pacer = new Pacer(settings.CB_PROXY_RATE_LIMIT, settings.CB_PROXY_QUEUE_TIMEOUT * 1000);
  const feeds = new Feeds(config, clock, upstream.connect, log);
  const metrics: Metrics = new Metrics({
    queueDepth: () => pacer.depth,
    inFlight: () => inFlight.count,
    openFeeds: () => feeds.relays.size,
    clockOffsetMs: () => clock.offsetMs ?? 0,
  });
  return { config, log, upstream, clock, calls, inFlight, pacer, feeds, metrics, tunnels };
}
