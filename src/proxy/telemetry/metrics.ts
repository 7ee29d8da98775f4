import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { METHODS } from '../../coinbase/endpoints.js';

export interface Outcome {
  readonly caller: string;
  readonly method?: string;
  readonly status: number;
  readonly error?: string;
  readonly limit?: string;
  readonly value?: string;
  readonly currency?: string;
  readonly rejected?: string;
}

export interface Readings {
  readonly queueDepth: () => number;
  readonly inFlight: () => number;
  readonly openFeeds: () => number;
  readonly clockOffsetMs: () => number;
  readonly isStoreUp: () => boolean;
}

/** No label takes a value that a caller chooses, so the number of series is bounded. */
export class Metrics {
  readonly registry = new Registry();

  readonly #requests = this.#counter('requests', 'Requests answered.', [
    'method',
    'status',
    'error',
  ]);
  readonly #refusals = this.#counter('limit_refusals', 'Orders refused by a limit.', ['limit']);
  readonly #value = this.#counter('order_value', 'The value of orders that count.', ['currency']);
  readonly #rejected = this.#counter('orders_rejected', 'Orders rejected inside a 2xx reply.', []);

  readonly #latency = new Histogram({
    name: 'cb_proxy_upstream_latency_seconds',
    help: "Time from writing a request to receiving the head of Coinbase's reply.",
    buckets: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30],
    registers: [this.registry],
  });

  constructor(readings: Readings) {
    const gauge = (name: string, help: string, read: () => number): Gauge =>
      new Gauge({
        name,
        help,
        registers: [this.registry],
        collect() {
          this.set(read());
        },
      });
    gauge('cb_proxy_queue_depth', 'Requests waiting under the rate limit.', readings.queueDepth);
    gauge('cb_proxy_requests_in_flight', 'Requests admitted and not yet over.', readings.inFlight);
    gauge('cb_proxy_open_feeds', 'WebSocket feeds being relayed.', readings.openFeeds);
    gauge('cb_proxy_store_up', 'Whether the store answered when last used.', () =>
      Number(readings.isStoreUp()),
    );
    gauge(
      'cb_proxy_clock_offset_seconds',
      "Coinbase's clock less this host's.",
      () => readings.clockOffsetMs() / 1000,
    );
  }

  count(outcome: Outcome, upstreamMs?: number): void {
    const { caller, method = '', status, error = '', limit, value, currency, rejected } = outcome;
    this.#requests.inc({
      caller,
      method: METHODS.includes(method) ? method : 'other',
      status,
      error,
    });
    if (upstreamMs !== undefined) this.#latency.observe(upstreamMs / 1000);
    if (limit) this.#refusals.inc({ caller, limit });
    if (value && currency) this.#value.inc({ caller, currency }, Number(value));
    if (rejected) this.#rejected.inc({ caller });
  }

  #counter(name: string, help: string, labels: string[]): Counter {
    const labelNames = ['caller', ...labels];
    return new Counter({
      name: `cb_proxy_${name}_total`,
      help,
      labelNames,
      registers: [this.registry],
    });
  }
}
