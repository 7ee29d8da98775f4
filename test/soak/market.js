// Moving prices, with a record of those that a proxy was given.
import { decimal } from './decimal.js';

const TICK_MS = 500;
/** A proxy may use a price for 4 s. The reply may take 1 s to reach it, and 1 s is for jitter. */
const PRICE_AGE_MS = 6000;
/** This is long enough to catch a proxy that keeps using its last price. */
const OUTAGE_MS = PRICE_AGE_MS + 2000;

export class Market {
  #booksGiven = new Map();
  #outage = { product: undefined, until: 0 };

  constructor({ plan, checks }) {
    Object.assign(this, { plan, checks });
  }

  startOutage(product) {
    this.#outage = { product, until: performance.now() + OUTAGE_MS };
  }

  /** Returns the bid and the ask, or undefined during an outage. */
  priceOf(product) {
    const at = performance.now();
    if (product === this.#outage.product && at < this.#outage.until) {
      this.checks.count('price withheld');
      return undefined;
    }
    const cents = this.plan.bidInCents(Math.floor(at / TICK_MS));
    const [bid, ask] = [cents, cents + 2].map((each) => (each / 100).toFixed(2));
    if (!this.#booksGiven.has(product)) this.#booksGiven.set(product, []);
    const books = this.#booksGiven.get(product);
    if (books.length > 0 && books.at(-1).bid !== decimal(bid)) this.checks.count('price moved');
    books.push({ at, bid: decimal(bid), ask: decimal(ask) });
    return { bid, ask };
  }

  /** Gives every price that a proxy may have used for a request that started at this time. */
  usableSince(product, startedAt) {
    const books = this.#booksGiven.get(product) ?? [];
    return books.slice(books.findLastIndex(({ at }) => at < startedAt - PRICE_AGE_MS) + 1);
  }
}
