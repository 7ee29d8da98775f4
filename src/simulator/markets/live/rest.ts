import { Pool } from 'undici';
import { findRoute, found, HttpError, V3 } from '../../routing.js';
import type { LookupOptions } from '../market.js';
import type { Network } from './network.js';
import type { RateLimiter } from './rate-limiter.js';

/** These are the only requests that paper trading sends, each with the only parameters it may have. */
const PUBLIC_GETS: Record<string, string[]> = {
  [`${V3}/market/products`]: [
    'limit',
    'offset',
    'cursor',
    'product_type',
    'product_ids',
    'get_all_products',
    'contract_expiry_type',
    'expiring_contract_status',
    'products_sort_order',
  ],
  [`${V3}/market/products/{id}`]: [],
  [`${V3}/market/products/{id}/candles`]: ['start', 'end', 'granularity', 'limit'],
  [`${V3}/market/products/{id}/ticker`]: ['start', 'end', 'limit'],
  [`${V3}/market/product_book`]: ['product_id', 'limit', 'aggregation_price_increment'],
  '/v2/currencies': [],
  '/v2/currencies/crypto': [],
  '/v2/exchange-rates': ['currency'],
  '/v2/prices/{id}/(?:spot|buy|sell)': ['date'],
};

const DEFAULT_LOOKUP: LookupOptions = { maxAgeMs: 250, maxWaitMs: 4000 };
/** No caller accepts an older reply than this. */
const KEEP_MS = 5000;
const TIMEOUT_MS = 10_000;
const PAUSE_AFTER_429_MS = 1000;
const MAX_REPLY_BYTES = 32 * 1024 * 1024;

interface Lookup {
  /** This is Infinity while the request waits, so that everybody who asks meanwhile shares it. */
  sentAt: number;
  reply?: Promise<unknown>;
}

/** Sends public GETs within the rate limit, and lets callers share a reply. */
export class PublicRest {
  readonly #pool: Pool;
  readonly #lookups = new Map<string, Lookup>();

  constructor(
    private readonly network: Network,
    private readonly limiter: RateLimiter,
  ) {
    this.#pool = new Pool(network.restUrl.origin, {
      headersTimeout: TIMEOUT_MS,
      bodyTimeout: TIMEOUT_MS,
      maxResponseSize: MAX_REPLY_BYTES,
      connect: (_options, done) => {
        network.connect(network.restUrl).then(
          (socket) => done(null, socket),
          (error: unknown) => done(error as Error, null),
        );
      },
    });
  }

  async get(
    path: string,
    query = new URLSearchParams(),
    { maxAgeMs, maxWaitMs } = DEFAULT_LOOKUP,
  ): Promise<unknown> {
    const { route: names } = found(findRoute(PUBLIC_GETS, path), 'endpoint');
    const allowed = new URLSearchParams([...query].filter(([name]) => names.includes(name)));
    allowed.sort();
    const target = allowed.size > 0 ? `${path}?${allowed.toString()}` : path;

    const shared = this.#lookups.get(target);
    if (shared && shared.sentAt > performance.now() - maxAgeMs) return shared.reply;
    if (this.limiter.waitMs > maxWaitMs) {
      throw new HttpError(
        429,
        "Paper trading uses Coinbase's public routes, which allow 10 requests per second. Ask less often, or use the feed.",
      );
    }
    const lookup: Lookup = { sentAt: Infinity };
    this.#lookups.set(target, lookup);
    lookup.reply = this.#run(target, lookup);
    return lookup.reply;
  }

  close(): Promise<void> {
    return this.#pool.destroy();
  }

  async #run(target: string, lookup: Lookup): Promise<unknown> {
    const forget = (): void => {
      if (this.#lookups.get(target) === lookup) this.#lookups.delete(target);
    };
    await this.limiter.acquire();
    lookup.sentAt = performance.now();
    try {
      const reply = await this.#send(target);
      setTimeout(forget, KEEP_MS).unref();
      return reply;
    } catch (error) {
      forget();
      if (error instanceof HttpError) throw error;
      throw this.#unavailable(this.network.describeFailure(error));
    }
  }

  /** No header of the caller's is passed on, and a redirect is not followed. */
  async #send(path: string): Promise<unknown> {
    const headers = { 'user-agent': this.network.userAgent, 'cache-control': 'no-cache' };
    const { statusCode, body } = await this.#pool.request({ method: 'GET', path, headers });
    if (statusCode === 200) return body.json();

    const reply = (await body.json().catch(() => undefined)) as { message?: unknown } | undefined;
    if (statusCode === 429) this.limiter.pause(PAUSE_AFTER_429_MS);
    if (statusCode !== 400 && statusCode !== 404 && statusCode !== 429) {
      throw this.#unavailable(`it answered ${statusCode}`);
    }
    const message = typeof reply?.message === 'string' ? reply.message : undefined;
    throw new HttpError(statusCode, message ?? `The market answered ${statusCode}.`);
  }

  #unavailable(cause: string): HttpError {
    return new HttpError(503, `No market data came from ${this.network.restUrl.host}: ${cause}.`);
  }
}
