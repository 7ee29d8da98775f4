// All that the seed decides. An order is a function of seed and number, so none has to be kept.
import { CALLER_SHARES, limitsFor, MOST_PER_ORDER, SCARCE, SCARCE_SHARE } from './limits.js';

export const UPSTREAM_FAULTS = {
  none: 900,
  resetBeforeBody: 6,
  resetAfterBody: 6,
  stall: 3,
  cutReply: 6,
  closeAfterReply: 6,
  rejected: 25,
  rejectedGzipped: 15,
  repeatedId: 5,
  status400: 8,
  status408: 5,
  status429: 5,
  status500: 5,
  status503: 5,
};
export const HANG_UPS = { never: 985, midBody: 5, atOnce: 5, soon: 5 };
const SHAPES = { limit: 70, marketBase: 13, marketQuote: 13, large: 2, onTheLine: 1, farOff: 1 };
const PRODUCTS = { 'BTC-USD': 78, 'ETH-USD': 14, 'SOL-USD': 7, 'DOGE-USD': 1 };
const STREAMS = { order: 1, price: 2, deck: 3 };

function mix(number) {
  let bits = Math.imul(number ^ (number >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

function chooser(weights) {
  const names = Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name));
  return (random) => names[Math.floor(random() * names.length)];
}
const [pickFault, pickHangUp, pickShape, pickProduct, pickCaller] = [
  UPSTREAM_FAULTS,
  HANG_UPS,
  SHAPES,
  PRODUCTS,
  CALLER_SHARES,
].map(chooser);

function configuration(shape, side, random) {
  const between = (low, high, places) => (low + random() * (high - low)).toFixed(places);
  const limit = (base_size, low, high) => {
    const worse = Number(between(low, high, 2)) * (side === 'BUY' ? 1 : -1);
    return { limit_limit_gtc: { base_size, limit_price: (100 + worse).toFixed(2) } };
  };
  const market = (size) => ({ market_market_ioc: size });
  switch (shape) {
    case 'limit':
      return limit(between(0.1, 1, 8), -5, 2);
    case 'farOff':
      return limit(between(0.1, 1, 8), 3, 12);
    case 'marketBase':
      return market({ base_size: between(0.1, 1, 8) });
    case 'marketQuote':
      return market({ quote_size: between(10, 100, 2) });
    case 'large':
      return market({ base_size: between(1.4, 1.8, 8) });
    case 'onTheLine':
      return market({ quote_size: `${MOST_PER_ORDER}${random() < 0.5 ? '' : '.00000001'}` });
  }
}

const bodyOf = (id, product_id, side, order_configuration) =>
  JSON.stringify({ client_order_id: `o-${id}`, product_id, side, order_configuration });

export class Plan {
  #calm;

  constructor(seed, count) {
    this.seed = seed;
    this.count = count;
    this.limits = limitsFor(count);
    this.#calm = new Uint8Array(count);
  }

  #random(stream, index) {
    let state = mix(mix(mix(this.seed) + STREAMS[stream]) + index);
    return () => mix((state = (state + 0x9e3779b9) | 0)) / 2 ** 32;
  }

  /** Makes these orders alike, within every limit and free of faults. */
  calm(from, to) {
    this.#calm.fill(1, from, to);
  }

  order(id) {
    if (this.#calm[id]) {
      const terms = { limit_limit_gtc: { base_size: '0.5', limit_price: '99' } };
      const body = bodyOf(id, 'BTC-USD', 'BUY', terms);
      const [caller, fault, hangUp] = ['free', 'none', 'never'];
      return { id, body, currency: 'USD', caller, fault, hangUp, tunnel: id % 2 === 1, proxy: 0 };
    }
    const random = this.#random('order', id);
    const isScarce = random() < SCARCE_SHARE;
    const drawn = pickCaller(random);
    const caller = isScarce && drawn === 'thrifty' ? 'free' : drawn;
    const currency = isScarce ? SCARCE[Math.floor(random() * SCARCE.length)] : 'USD';
    const product = isScarce ? `BTC-${currency}` : pickProduct(random);
    // A limit buy's value does not depend on the market, so the ledger knows these totals exactly.
    const side = !isScarce && random() < (caller === 'buyer' ? 0.04 : 0.4) ? 'SELL' : 'BUY';
    const terms = configuration(isScarce ? 'limit' : pickShape(random), side, random);
    return {
      id,
      body: bodyOf(id, product, side, terms),
      currency,
      caller,
      fault: pickFault(random),
      hangUp: pickHangUp(random),
      tunnel: random() < 0.5,
      proxy: Math.floor(random() * 6),
      withCancel: id % 16 === 0,
    };
  }

  bidInCents(tick) {
    return 9800 + Math.floor(this.#random('price', tick)() * 400);
  }

  /** Endless, and each name comes once before any comes again. */
  *shuffled(names) {
    const random = this.#random('deck', 0);
    for (;;) {
      const left = [...names];
      while (left.length > 0) yield left.splice(Math.floor(random() * left.length), 1)[0];
    }
  }
}
