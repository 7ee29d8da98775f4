import type { WebSocket } from 'ws';
import { z } from 'zod';
import type { Account } from '../engine/account.js';
import { MARKET_CHANNELS, Subscriptions, type Market, type MarketFeed } from '../markets/market.js';
import type { Order } from '../storage/records.js';
import { describeFeedOrder } from './order-replies.js';
import { messageIsSigned, parseObject, type VerifyingKey } from './verify.js';

const HEARTBEAT_MS = 1000;
/** One level2 snapshot has several megabytes, which take a while on a slow link. */
const MAX_UNSENT_BYTES = 64 * 1024 * 1024;
const STALE_AFTER_MS = 20_000;
const ORDERS_PER_SNAPSHOT = 50;
/** This is several times the number of Coinbase's products. It bounds a socket's memory. */
const MAX_PRODUCTS_PER_CHANNEL = 5000;

const NO_POSITIONS = {
  perpetual_futures_positions: [],
  expiring_futures_positions: [],
  prediction_market_positions: [],
};

const Request = z.object({
  type: z.enum(['subscribe', 'unsubscribe']),
  channel: z.enum([...MARKET_CHANNELS, 'heartbeats', 'user', 'futures_balance_summary']),
  product_ids: z.array(z.string().max(100)).nullish(),
});

/** One caller's socket. The market's messages and the account's share it, and one sequence. */
export class FeedSession {
  readonly #subscriptions = new Subscriptions();
  #marketFeed: MarketFeed | undefined;
  #sequence = 0;

  constructor(
    private readonly ws: WebSocket,
    private readonly key: VerifyingKey,
    private readonly market: Market,
    private readonly account: Account,
  ) {}

  start(): void {
    const { ws, account } = this;
    const timer = setInterval(() => this.#sendHeartbeat(), HEARTBEAT_MS);
    const onOrders = (changed: Order[]): void => {
      const orders = changed.filter((order) => this.#watches(order));
      if (orders.length > 0) this.#sendOrders('update', orders);
    };
    account.listeners.add(onOrders);
    ws.on('message', (data: Buffer) => this.#receive(data));
    ws.on('error', () => ws.terminate());
    ws.on('close', () => {
      clearInterval(timer);
      account.listeners.delete(onOrders);
      this.#marketFeed?.close();
    });
  }

  #receive(data: Buffer): void {
    const message = parseObject(data);
    const request = Request.safeParse(message).data;
    const ids = request?.product_ids ?? [];
    if (!messageIsSigned(this.key, message)) {
      this.#sendError('authentication failure');
      return;
    }
    const isMarketChannel = MARKET_CHANNELS.includes(request?.channel ?? '');
    if (!request || (isMarketChannel && !ids.every((id) => this.market.mayHaveProduct(id)))) {
      this.#sendError('The simulator has no such channel or product.');
      return;
    }
    const { type, channel } = request;
    const subscribed = type === 'subscribe' ? (this.#subscriptions.get(channel) ?? []) : [];
    if (subscribed.length + ids.length > MAX_PRODUCTS_PER_CHANNEL) {
      this.#sendError(`Name at most ${MAX_PRODUCTS_PER_CHANNEL} products per channel.`);
      return;
    }
    this.#subscriptions.apply(type, channel, channel === 'heartbeats' ? ['heartbeats'] : ids);
    this.#send('subscriptions', [{ subscriptions: Object.fromEntries(this.#subscriptions) }]);
    if (isMarketChannel) this.#openMarketFeed().change(type, channel, ids);
    if (type === 'subscribe' && channel === 'user') this.#sendOpenOrders();
    if (type === 'subscribe' && channel === 'heartbeats') this.#sendHeartbeat();
  }

  #openMarketFeed(): MarketFeed {
    return (this.#marketFeed ??= this.market.openFeed({
      staleAfterMs: STALE_AFTER_MS,
      onError: (message) => this.#sendError(message),
      // This drops the market's own heartbeats and acknowledgements too.
      onMessage: ({ channel, events, timestamp }) => {
        const name = channel === 'l2_data' ? 'level2' : channel;
        const isWanted = MARKET_CHANNELS.includes(name) && this.#subscriptions.has(name);
        if (isWanted) this.#send(channel, events, timestamp);
      },
    }));
  }

  /** Heartbeats stop while the market's feed is down, so that the caller can notice it. */
  #sendHeartbeat(): void {
    if (!this.#subscriptions.has('heartbeats') || this.#marketFeed?.problem) return;
    const now = new Date();
    // Coinbase writes this one time in Go's format.
    const current_time = now.toISOString().replace('T', ' ').replace('Z', ' +0000 UTC');
    this.#send('heartbeats', [{ current_time, heartbeat_counter: Math.floor(+now / 1000) }]);
  }

  #watches({ product }: Order): boolean {
    const ids = this.#subscriptions.get('user');
    if (!ids) return false;
    return ids.length === 0 || ids.includes(product.id);
  }

  /** A snapshot ends with the first message that is not full, even if that one is empty. */
  #sendOpenOrders(): void {
    const orders = [...this.account.openOrders.values()].filter((order) => this.#watches(order));
    for (let start = 0; start <= orders.length; start += ORDERS_PER_SNAPSHOT) {
      this.#sendOrders('snapshot', orders.slice(start, start + ORDERS_PER_SNAPSHOT));
    }
  }

  #sendOrders(type: 'snapshot' | 'update', orders: Order[]): void {
    const described = orders.map((order) => describeFeedOrder(order, this.account.state));
    this.#send('user', [{ type, orders: described, positions: NO_POSITIONS }]);
  }

  /** The Python SDK fails on a message with no client_id. */
  #send(channel: string, events: unknown[], timestamp = new Date().toISOString()): void {
    this.#write({ channel, client_id: '', timestamp, sequence_num: this.#sequence++, events });
  }

  #sendError(message: string): void {
    this.#write({ type: 'error', message });
  }

  #write(message: object): void {
    if (this.ws.bufferedAmount > MAX_UNSENT_BYTES) this.ws.terminate();
    else this.ws.send(JSON.stringify(message));
  }
}
