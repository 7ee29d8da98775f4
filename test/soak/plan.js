// Everything that the seed decides. A request is a function of the seed and its number.
import {
  CALLER_SHARES,
  DOLLAR_CALLERS,
  limitsFor,
  MAX_ORDER_VALUE,
  SCARCE_CURRENCIES,
  SCARCE_SHARE,
} from './limits.js';
import { upstreamFaultsOf } from './replies.js';

/** An order is sent at most this many times, and each of its requests has a number of its own. */
export const MAX_ATTEMPTS = 3;
export const requestNumbersOf = (id) =>
  Array.from({ length: MAX_ATTEMPTS }, (_, attempt) => id * MAX_ATTEMPTS + attempt);

export const HANG_UPS = { never: 985, midBody: 5, atOnce: 5, soon: 5 };
/** When a client sends a client id again. */
const RETRY_POLICIES = {
  never: 30,
  afterFailure: 65,
  /** It repeats the order once, whatever the answer was. */
  always: 2,
  /** It sends the order twice at the same time. */
  concurrently: 2,
  /** It uses the id for a second, different order. */
  reusingId: 1,
};
const SHAPES = { limit: 70, marketBase: 13, marketQuote: 13, large: 2, atTheLimit: 1, farOff: 1 };
const PRODUCTS = { 'BTC-USD': 78, 'ETH-USD': 14, 'SOL-USD': 7, 'DOGE-USD': 1 };
const STREAMS = { order: 1, price: 2, schedule: 3, request: 4 };
/** Both two and three proxies get equal shares of this many numbers. */
const PROXY_NUMBERS = 6;
const TUNNEL_SHARE = 0.25;

function hash(number) {
  let bits = Math.imul(number ^ (number >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

const pickFrom = (values, random) => values[Math.floor(random() * values.length)];

function weightedPicker(pairs) {
  const values = pairs.flatMap(([value, weight]) => Array(weight).fill(value));
  return (random) => pickFrom(values, random);
}
const [pickHangUp, pickRetry, pickShape, pickProduct, pickCaller] = [
  HANG_UPS,
  RETRY_POLICIES,
  SHAPES,
  PRODUCTS,
  CALLER_SHARES,
].map((weights) => weightedPicker(Object.entries(weights)));

/** The market stays between 98 and 102.02. */
function sizeAndPrice(shape, side, random) {
  const between = (low, high, places) => (low + random() * (high - low)).toFixed(places);
  const limit = (low, high) => {
    const worse = Number(between(low, high, 2)) * (side === 'BUY' ? 1 : -1);
    return { base: between(0.1, 1, 8), price: (100 + worse).toFixed(2) };
  };
  switch (shape) {
    case 'limit':
      return limit(-5, 2);
    case 'resting':
      return limit(-5, -2.1);
    case 'farOff':
      return limit(3, 12);
    case 'marketBase':
      return { base: between(0.1, 1, 8) };
    case 'marketQuote':
      return { quote: between(10, 100, 2) };
    case 'large':
      return { base: between(1.4, 1.8, 8) };
    case 'atTheLimit':
      return { quote: `${MAX_ORDER_VALUE}${random() < 0.5 ? '' : '.00000001'}` };
  }
}

/** Writes the same JSON as another library would: with other spacing, field order and case. */
function reserialize(json, inCamelCase) {
  const rename = (name) =>
    inCamelCase ? name.replace(/_([a-z])/g, (_, letter) => letter.toUpperCase()) : name;
  function reorder(_name, value) {
    if (typeof value !== 'object') return value;
    const fields = Object.entries(value).map(([name, field]) => [rename(name), field]);
    return Object.fromEntries(fields.reverse());
  }
  return JSON.stringify(json, reorder, 1);
}

const PLAIN_ORDER = { product: 'BTC-USD', currency: 'USD', side: 'BUY', base: '0.5', price: '99' };

export class Plan {
  #isPlain;
  #pickFault;

  constructor(api, seed, count) {
    this.api = api;
    this.seed = seed;
    this.count = count;
    this.requestCount = count * MAX_ATTEMPTS;
    this.limits = limitsFor(count);
    this.upstreamFaults = upstreamFaultsOf(api);
    this.#pickFault = weightedPicker(this.upstreamFaults.map((fault) => [fault, fault.weight]));
    this.#isPlain = new Uint8Array(count);
  }

  #random(stream, index) {
    let state = hash(hash(hash(this.seed) + STREAMS[stream]) + index);
    return () => hash((state = (state + 0x9e3779b9) | 0)) / 2 ** 32;
  }

  /** Makes these orders alike, within every order limit, and free of faults and retries. */
  makePlain(from, to) {
    this.#isPlain.fill(1, from, to);
  }

  order(id) {
    if (this.#isPlain[id]) return { id, ...PLAIN_ORDER, caller: 'unlimited', retry: 'never' };
    const random = this.#random('order', id);
    const isScarce = random() < SCARCE_SHARE;
    const picked = pickCaller(random);
    const caller = isScarce && DOLLAR_CALLERS.includes(picked) ? 'unlimited' : picked;
    const currency = isScarce ? pickFrom(SCARCE_CURRENCIES, random) : 'USD';
    const product = isScarce ? `BTC-${currency}` : pickProduct(random);
    const shareOfSells = caller === 'buyOnly' ? 0.04 : isScarce ? 0.6 : 0.4;
    const side = random() < shareOfSells ? 'SELL' : 'BUY';
    // A resting order's value does not depend on the market, so the ledger knows these totals exactly.
    const { base, quote, price } = sizeAndPrice(
      isScarce ? 'resting' : pickShape(random),
      side,
      random,
    );
    const retry = pickRetry(random);
    const hasCancel = id % 16 === 0;
    return { id, caller, product, currency, side, base, quote, price, retry, hasCancel };
  }

  /** Gives one request for an order. Its `order` differs from the first if the id is reused. */
  request(first, attempt) {
    const { api } = this;
    const { id } = first;
    const number = id * MAX_ATTEMPTS + attempt;
    const random = this.#random('request', number);
    const isPlain = this.#isPlain[id] === 1;
    const isOtherOrder = attempt > 0 && first.retry === 'reusingId';
    const order = isOtherOrder ? { ...first, base: '0.123456', quote: undefined } : first;
    const isReserialized = attempt > 0 && random() < 0.5;
    const json = api.orderJson(order);
    return {
      number,
      attempt,
      order,
      isOtherOrder,
      isReserialized,
      method: 'POST',
      path: api.ordersPath,
      body: isReserialized
        ? reserialize(json, api.readsCamelCase && random() < 0.5)
        : JSON.stringify(json),
      fault: isPlain ? this.upstreamFaults[0] : this.#pickFault(random),
      hangUp: isPlain ? 'never' : pickHangUp(random),
      usesTunnel: random() < TUNNEL_SHARE,
      proxyNumber: isPlain ? 0 : Math.floor(random() * PROXY_NUMBERS),
    };
  }

  bidInCents(tick) {
    return 9800 + Math.floor(this.#random('price', tick)() * 400);
  }

  /** Yields names without end. Each name comes once before any comes again. */
  *shuffled(names) {
    const random = this.#random('schedule', 0);
    for (;;) {
      const left = [...names];
      while (left.length > 0) yield left.splice(Math.floor(random() * left.length), 1)[0];
    }
  }
}
