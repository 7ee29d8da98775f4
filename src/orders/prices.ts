import type { QueryCoinbase } from '../coinbase/internal-request.js';
import type { OrderApi, Price, Product } from './parsers/order.js';

/** A price is shared between orders for this long. */
export const SHARE_PRICE_MS = 2000;
/** An order that waited for its price, and then for its turn, may use one this old. */
export const MAX_PRICE_AGE_MS = 4000;

export interface Need {
  readonly product: string;
  /** The order's path, which names Prime's portfolio. */
  readonly path: string;
  readonly withPrice: boolean;
}

/** Remembers answers, and lets all who ask the same at once share one look-up. */
class Memo<T> {
  readonly #known = new Map<string, { value: T; wall: number; steady: number }>();
  readonly #asked = new Map<string, Promise<T>>();

  get({ product }: Need, maxAgeMs: number): { value: T; steady: number } | undefined {
    const known = this.#known.get(product);
    if (!known) return undefined;
    // The steady clock stops while the host sleeps, and the wall clock can be set back.
    const age = Math.max(Date.now() - known.wall, performance.now() - known.steady);
    return age <= maxAgeMs ? known : undefined;
  }

  fetch({ product, path }: Need, lookUp: () => Promise<T>): Promise<T> {
    // One caller's wrong portfolio must not fail another's order.
    const question = `${product} ${path}`;
    const asked =
      this.#asked.get(question) ??
      lookUp()
        .then((value) => {
          this.#known.set(product, { value, wall: Date.now(), steady: performance.now() });
          return value;
        })
        .finally(() => this.#asked.delete(question));
    this.#asked.set(question, asked);
    return asked;
  }
}

/** What is known of products and their prices. Only what Coinbase lists is kept, so that is bounded. */
export class PriceCache {
  /** A product's kind and currency never change. */
  readonly #products = new Memo<Product>();
  readonly #prices = new Memo<Price>();

  constructor(private readonly api: OrderApi) {}

  inHand(need: Need, maxAgeMs: number): (Product & { pricedAt?: number }) | undefined {
    const product = this.#products.get(need, Infinity)?.value;
    if (!product || !need.withPrice) return product;
    const price = this.#prices.get(need, maxAgeMs);
    return price && { ...product, price: price.value, pricedAt: price.steady };
  }

  async fetch(need: Need, ask: QueryCoinbase): Promise<void> {
    const { product: id, path } = need;
    const product =
      this.#products.get(need, Infinity)?.value ??
      (await this.#products.fetch(need, () => this.api.product(ask, id, path)));
    if (need.withPrice) {
      await this.#prices.fetch(need, () => this.api.price(ask, id, path, product));
    }
  }
}
