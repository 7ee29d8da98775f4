// Moving prices, with a record of those that were told to a proxy.
import { decimal } from './decimal.js';

const TICK_MS = 500;
/** The 4 s for which a proxy may use a price, 1 s for the reply's way to it, and 1 s of jitter. */
const PRICE_AGE_MS = 6000;
/** Long enough that a proxy which went on with its last price would be caught. */
const OUTAGE_MS = PRICE_AGE_MS + 2000;

export class Market {
  #told = new Map();
  #outage = { product: undefined, until: 0 };

  constructor(plan, findings) {
    this.plan = plan;
    this.findings = findings;
  }

  beginOutage(product) {
    this.#outage = { product, until: performance.now() + OUTAGE_MS };
  }

  /** Undefined during an outage. */
  book(product) {
    const at = performance.now();
    if (product === this.#outage.product && at < this.#outage.until) {
      this.findings.saw('price withheld');
      return undefined;
    }
    const cents = this.plan.bidInCents(Math.floor(at / TICK_MS));
    const [bid, ask] = [cents, cents + 2].map((each) => (each / 100).toFixed(2));
    if (!this.#told.has(product)) this.#told.set(product, []);
    const told = this.#told.get(product);
    if (told.length > 0 && told.at(-1).bid !== decimal(bid)) this.findings.saw('price moved');
    told.push({ at, bid: decimal(bid), ask: decimal(ask) });
    return { pricebook: { bids: [{ price: bid, size: '1' }], asks: [{ price: ask, size: '1' }] } };
  }

  /** Every price by which a proxy may have judged an order that was begun then. */
  usableSince(product, begun) {
    const told = this.#told.get(product) ?? [];
    return told.slice(told.findLastIndex(({ at }) => at < begun - PRICE_AGE_MS) + 1);
  }
}
