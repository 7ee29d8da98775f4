import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { z } from 'zod';
import {
  MARKET_CHANNELS,
  Subscriptions,
  type FeedListener,
  type MarketFeed,
  type SubscriptionChange,
} from '../market.js';
import type { Network } from './network.js';
import type { RateLimiter } from './rate-limiter.js';

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 15_000;
/** A connection that lasted this long resets the backoff. */
const HEALTHY_MS = 10_000;
const POLL_MS = 10;
const MAX_QUEUED_REQUESTS = 200;

const Message = z.union([
  z.object({
    channel: z.string(),
    timestamp: z.string(),
    sequence_num: z.number(),
    events: z.array(z.unknown()),
  }),
  z.object({ type: z.literal('error'), message: z.string() }),
]);

interface Request {
  type: SubscriptionChange;
  channel: string;
  product_ids?: string[];
}

/** One socket, from its handshake to its end. */
interface Connection {
  ws: WebSocket;
  /** The requests that wait for the rate limit. The first stays here until it is sent. */
  queue: Request[];
  /** This is undefined until the first message has arrived. */
  nextSequence?: number;
  /** The shortest delay of a message so far. It includes any difference between the two clocks. */
  leastDelayMs: number;
  fail(problem: string): void;
}

/** A public feed that reconnects after a break, a gap in its sequence, silence or delay. */
export class LiveFeed implements MarketFeed {
  problem: string | undefined;
  readonly #subscriptions = new Subscriptions();
  #connection: Connection | undefined;
  #isClosed = false;

  constructor(
    private readonly network: Network,
    private readonly listener: FeedListener,
    private readonly connectionLimiter: RateLimiter,
    private readonly messageLimiter: RateLimiter,
  ) {
    void this.#keepConnected();
  }

  change(type: SubscriptionChange, channel: string, productIds: string[]): void {
    if (!MARKET_CHANNELS.includes(channel)) throw new Error(`${channel} is not a public channel.`);
    const product_ids =
      productIds.length > 0 ? [...productIds] : [...(this.#subscriptions.get(channel) ?? [])];
    this.#subscriptions.apply(type, channel, productIds);
    if (this.#connection) this.#enqueue(this.#connection, { type, channel, product_ids });
  }

  async settled(): Promise<void> {
    const isReady = (): boolean =>
      this.#connection?.nextSequence !== undefined && this.#connection.queue.length === 0;
    while (!this.problem && !isReady()) await sleep(POLL_MS);
  }

  close(): void {
    this.#isClosed = true;
    this.problem = 'it was closed';
    this.#connection?.fail(this.problem);
  }

  async #keepConnected(): Promise<void> {
    let retryMs = FIRST_RETRY_MS;
    for (;;) {
      await this.connectionLimiter.acquire();
      const startedAt = performance.now();
      const problem = await this.#connectOnce().catch((error: unknown) =>
        this.network.describeFailure(error),
      );
      if (this.#isClosed) return;
      if (!this.problem) {
        this.network.warn(
          `The feed at ${this.network.feedUrl.host} is down (${problem}). Retrying.`,
        );
      }
      this.problem = problem;
      if (performance.now() - startedAt > HEALTHY_MS) retryMs = FIRST_RETRY_MS;
      // The random part keeps several connections from retrying at the same moment.
      await sleep(retryMs * (1 + Math.random() / 4), undefined, { ref: false });
      retryMs = Math.min(retryMs * 2, LAST_RETRY_MS);
    }
  }

  /** Resolves with the reason why the connection ended. */
  async #connectOnce(): Promise<string> {
    const { network, listener } = this;
    const socket = this.#isClosed ? undefined : await network.connect(network.feedUrl);
    if (!socket || this.#isClosed) {
      socket?.destroy();
      return 'it was closed';
    }
    const ws = new WebSocket(network.feedUrl, {
      createConnection: () => socket,
      headers: { 'user-agent': network.userAgent },
      perMessageDeflate: false,
    });
    return new Promise((resolve) => {
      const fail = (problem: string): void => {
        if (this.#connection === connection) this.#connection = undefined;
        clearTimeout(silence);
        ws.removeAllListeners('message').terminate();
        resolve(problem);
      };
      const connection: Connection = { ws, queue: [], leastDelayMs: Infinity, fail };
      const seconds = listener.staleAfterMs / 1000;
      const silence = setTimeout(fail, listener.staleAfterMs, `it was silent for ${seconds} s`);
      ws.on('error', (error) => fail(network.describeFailure(error)));
      ws.on('close', () => fail('the connection was closed'));
      ws.on('open', () => this.#subscribeAll(connection));
      ws.on('message', (data: Buffer) => {
        silence.refresh();
        this.#receive(connection, data);
      });
    });
  }

  #subscribeAll(connection: Connection): void {
    if (this.#isClosed) {
      connection.fail('it was closed');
      return;
    }
    this.#connection = connection;
    // Heartbeats keep a quiet feed open, and tell it apart from a dead one.
    this.#enqueue(connection, { type: 'subscribe', channel: 'heartbeats' });
    for (const [channel, ids] of this.#subscriptions) {
      this.#enqueue(connection, { type: 'subscribe', channel, product_ids: [...ids] });
    }
  }

  /** Requests of the same kind are merged while they wait, so many products need few messages. */
  #enqueue(connection: Connection, request: Request): void {
    const waiting = connection.queue.findLast(({ channel }) => channel === request.channel);
    if (waiting?.type === request.type) waiting.product_ids?.push(...(request.product_ids ?? []));
    else if (connection.queue.push(request) === 1) void this.#sendQueue(connection);
    // A new connection needs only one request per channel to reach the same subscriptions.
    if (connection.queue.length > MAX_QUEUED_REQUESTS) connection.fail('too many changes waited');
  }

  async #sendQueue({ ws, queue }: Connection): Promise<void> {
    while (queue.length > 0 && ws.readyState === WebSocket.OPEN) {
      await this.messageLimiter.acquire();
      ws.send(JSON.stringify(queue.shift()), () => undefined);
    }
  }

  #receive(connection: Connection, data: Buffer): void {
    const message = parseMessage(data);
    if (!message) return;
    if ('type' in message) {
      if (this.listener.onError) this.listener.onError(message.message);
      else connection.fail(`it reported ${JSON.stringify(message.message.slice(0, 100))}`);
      return;
    }
    const delayMs = Date.now() - Date.parse(message.timestamp);
    if (delayMs < connection.leastDelayMs) connection.leastDelayMs = delayMs;
    if (message.sequence_num !== (connection.nextSequence ?? message.sequence_num)) {
      connection.fail('its sequence had a gap');
    } else if (delayMs - connection.leastDelayMs > this.listener.staleAfterMs) {
      connection.fail('its messages arrived late');
    } else {
      connection.nextSequence = message.sequence_num + 1;
      if (this.problem) this.network.warn(`The feed at ${this.network.feedUrl.host} is back.`);
      this.problem = undefined;
      this.listener.onMessage(message);
    }
  }
}

/** A message that cannot be read is dropped. If it had a number, the next one shows the gap. */
function parseMessage(data: Buffer): z.output<typeof Message> | undefined {
  try {
    return Message.parse(JSON.parse(data.toString()));
  } catch {
    return undefined;
  }
}
