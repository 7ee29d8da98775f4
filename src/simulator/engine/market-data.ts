// Turns a market's replies and messages into the products, books and trades that the engine uses.
import { z } from 'zod';
import { Amount, type Decimal } from '../decimal.js';
import { bookIdOf, type FeedMessage, type Market, type MarketFeed } from '../markets/market.js';
import { HttpError, V3 } from '../routing.js';
import { reject } from './rejections.js';

/** The feed has a heartbeat every second. */
const STALE_AFTER_MS = 5000;
/** The time of a book may be that of its last change, so a quiet book needs more tolerance. */
const MAX_BOOK_AGE_MS = 60_000;
const BOOK_DEPTH = '250';
/** An order may wait longer than a caller's own look-ups, so that those cannot starve it. */
const MAX_WAIT_MS = 8000;
const PRODUCT_LOOKUP = { maxAgeMs: 5000, maxWaitMs: MAX_WAIT_MS };
/** A book from before the order arrived would let a program trade at a price that is gone. */
const FRESH_LOOKUP = { maxAgeMs: 0, maxWaitMs: MAX_WAIT_MS };

const Positive = Amount.refine((amount) => amount.gt(0));
const OptionalAmount = Positive.optional().catch(undefined);
const Flag = z.boolean().nullish();
const Time = z.string().transform(Date.parse).pipe(z.number());

const Product = z.object({
  product_id: z.string(),
  product_type: z.string(),
  base_currency_id: z.string(),
  quote_currency_id: z.string(),
  price: OptionalAmount,
  base_increment: Positive,
  quote_increment: Positive,
  price_increment: OptionalAmount,
  base_min_size: OptionalAmount,
  base_max_size: OptionalAmount,
  quote_min_size: OptionalAmount,
  quote_max_size: OptionalAmount,
  trading_disabled: Flag,
  is_disabled: Flag,
  view_only: Flag,
  cancel_only: Flag,
  auction_mode: Flag,
  limit_only: Flag,
  post_only: Flag,
});
export type Product = z.output<typeof Product>;

const Levels = z.array(z.object({ price: Positive, size: Amount }));
const BookReply = z.object({
  pricebook: z.object({ bids: Levels, asks: Levels, time: Time.optional().catch(undefined) }),
  last: OptionalAmount,
});

const Trade = z.object({
  trade_id: z.string(),
  product_id: z.string(),
  price: Positive,
  size: Amount,
  time: Time,
});
export type Trade = z.output<typeof Trade>;
/** The trades of a snapshot are in the past, so only updates count. */
const TradeUpdate = z.object({ type: z.literal('update'), trades: z.array(Trade) });

/** The state of one product's market at the moment when an order is matched. */
export interface Snapshot {
  product: Product;
  /** The best level comes first. */
  bids: z.output<typeof Levels>;
  asks: z.output<typeof Levels>;
  lastPrice: Decimal;
  /** This is on the market's clock, as the times of trades are. */
  time: number;
}

export class MarketData {
  #feed: MarketFeed | undefined;
  #feedTime = 0;
  readonly #watched = new Set<string>();

  constructor(
    private readonly market: Market,
    private readonly onTrades: (trades: Trade[]) => void,
  ) {}

  /** Starts to report the product's trades. The feed is opened when it is first needed. */
  watch(productId: string): MarketFeed {
    this.#feed ??= this.market.openFeed({
      staleAfterMs: STALE_AFTER_MS,
      onMessage: (message) => this.#receive(message),
    });
    const bookId = bookIdOf(productId);
    if (!this.#watched.has(bookId)) this.#feed.change('subscribe', 'market_trades', [bookId]);
    this.#watched.add(bookId);
    return this.#feed;
  }

  /** Rejects the order if the product is unknown or its data is not current. */
  async snapshot(productId: string): Promise<Snapshot> {
    try {
      const product = await this.#product(productId, PRODUCT_LOOKUP);
      if (!product) reject('INVALID_PRODUCT_ID', 'There is no product with this product_id.');
      if (product.product_type !== 'SPOT') {
        reject('INVALID_ORDER_CONFIG', 'Only spot products are simulated.');
      }
      return await this.#readBook(product);
    } catch (error) {
      if (error instanceof z.ZodError) rejectAsStale('a reply of the market could not be read');
      if (error instanceof HttpError) rejectAsStale(`a look-up failed (${error.message})`);
      throw error;
    }
  }

  /** Returns undefined if there is no such product. Throws if the market does not answer. */
  async lastPrice(productId: string): Promise<Decimal | undefined> {
    return (await this.#product(productId, { ...FRESH_LOOKUP, maxAgeMs: 250 }))?.price;
  }

  close(): void {
    this.#feed?.close();
  }

  async #product(id: string, options: typeof FRESH_LOOKUP): Promise<Product | undefined> {
    if (!this.market.mayHaveProduct(id)) return undefined;
    try {
      return Product.parse(
        await this.market.get(`${V3}/market/products/${id}`, undefined, options),
      );
    } catch (error) {
      if (error instanceof HttpError && error.status <= 404) return undefined;
      throw error;
    }
  }

  async #readBook(product: Product): Promise<Snapshot> {
    const feed = this.watch(product.product_id);
    await feed.settled();
    const query = new URLSearchParams({ product_id: product.product_id, limit: BOOK_DEPTH });
    const reply = await this.market.get(`${V3}/market/product_book`, query, FRESH_LOOKUP);
    if (feed.problem) rejectAsStale(`the market feed is down (${feed.problem})`);

    const { pricebook, last } = BookReply.parse(reply);
    const { bids, asks, time = this.#feedTime || Date.now() } = pricebook;
    if (this.#feedTime - time > MAX_BOOK_AGE_MS) rejectAsStale('the book is over a minute old');
    const lastPrice = last ?? product.price ?? rejectAsStale('the product has no last price');
    return { product, bids, asks, lastPrice, time: Math.max(time, this.#feedTime) };
  }

  #receive({ channel, timestamp, events }: FeedMessage): void {
    this.#feedTime = Date.parse(timestamp) || this.#feedTime;
    if (channel !== 'market_trades') return;
    const trades = events.flatMap((event) => TradeUpdate.safeParse(event).data?.trades ?? []);
    // Coinbase lists the newest trade first.
    trades.sort((a, b) => a.time - b.time || Number(a.trade_id) - Number(b.trade_id));
    this.onTrades(trades);
  }
}

function rejectAsStale(cause: string): never {
  reject(
    'MISSING_MARKET_TRADE_DATA',
    `The market data is stale or missing, because ${cause}. The simulator takes no order until it is current again. Cancels still work.`,
  );
}
