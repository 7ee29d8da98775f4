import fc from 'fast-check';
import { PRIME } from './market.js';

const V3 = '/api/v3/brokerage';
export const BOOKS = {
  'BTC-USD': { bid: '99.9', ask: '100.1' },
  'ETH-USD': { bid: '100', ask: '100' },
  'BTC-EUR': { bid: '99.5', ask: '100' },
};
export const FUTURE = 'BIT-26APR24-CDE';

const pick = fc.constantFrom;
const mostly = (usual, rare, weight = 4) =>
  fc.oneof({ arbitrary: usual, weight }, { arbitrary: rare, weight: 1 });
const some = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const merge = (...parts) =>
  fc
    .tuple(...parts.map((part) => (part instanceof fc.Arbitrary ? part : fc.record(part))))
    .map((objects) => Object.assign({}, ...objects));
const nothing = fc.constant({});

// Figures lie on, just under and just over the limits, which are near 5 coins at 100.
const base = pick('1', '0.1', '0.5', '2', '4.99', '5', '5.000000000000000001', '6', '20');
const quote = pick('100', '10', '250', '499.99', '500', '500.00000000000000001', '2000');
const price = mostly(pick('100', '99', '101', '95', '105'), pick('1', '50', '94', '106', '300'), 1);
const product = mostly(pick('BTC-USD', 'ETH-USD'), pick('BTC-EUR', 'btc-usd', FUTURE), 6);
const side = pick('BUY', 'SELL');
const sized = (inBase, inQuote) =>
  mostly(
    fc.oneof(fc.record({ [inBase]: base }), fc.record({ [inQuote]: quote })),
    fc.record({ [inBase]: base, [inQuote]: quote }),
    8,
  );

const v3Size = sized('base_size', 'quote_size');
const v3Limit = merge(v3Size, { limit_price: price });
const typed = (names, terms) =>
  fc.tuple(pick(...names), terms).map(([name, value]) => ({ [name]: value }));
const bracket = { limit_price: price, stop_trigger_price: price };
const v3Type = fc.oneof(
  typed(['market_market_ioc', 'market_market_fok'], v3Size),
  typed(['limit_limit_gtc', 'limit_limit_gtd', 'limit_limit_fok', 'sor_limit_ioc'], v3Limit),
  typed(
    ['twap_limit_gtd'],
    merge(v3Limit, { number_buckets: pick('2', '10'), bucket_size: fc.oneof(base, quote) }),
  ),
  typed(
    ['stop_limit_stop_limit_gtc', 'stop_limit_stop_limit_gtd'],
    fc.record({
      base_size: base,
      limit_price: price,
      stop_price: price,
      stop_direction: pick('STOP_DIRECTION_STOP_UP', 'STOP_DIRECTION_STOP_DOWN'),
    }),
  ),
  typed(['trigger_bracket_gtc', 'trigger_bracket_gtd'], fc.record({ base_size: base, ...bracket })),
  typed(
    ['scaled_limit_gtc'],
    merge(
      v3Size,
      { min_price: price, max_price: price, num_orders: pick(2, 3) },
      some({ orders: fc.array(v3Limit, { minLength: 1, maxLength: 3 }) }),
    ),
  ),
);
const exit = mostly(
  nothing,
  fc.record({ attached_order_configuration: typed(['trigger_bracket_gtc'], fc.record(bracket)) }),
  3,
);
const placedId = pick('o-0', 'o-1', 'o-2');
const primeSize = sized('base_quantity', 'quote_value');
const request = (path, fields, method = 'POST') =>
  fc.record({ method: pick(method), path: typeof path === 'string' ? pick(path) : path, fields });

const APIS = {
  advanced: {
    plain: (product_id, side, base_size, limit_price) => ({
      client_order_id: 'c-1',
      product_id,
      side,
      order_configuration: limit_price
        ? { limit_limit_gtc: { base_size, limit_price } }
        : { market_market_ioc: { base_size } },
    }),
    path: `${V3}/orders`,
    order: merge(
      { client_order_id: pick('c-1'), product_id: product, side },
      { order_configuration: mostly(v3Type, merge(v3Type, v3Type), 12) },
      exit,
      mostly(nothing, some({ leverage: pick('1', '3'), is_max: pick(true) }), 12),
    ),
    edit: request(
      `${V3}/orders/edit`,
      merge({ order_id: placedId, size: mostly(base, quote), price }, exit),
    ),
    other: pick(`${V3}/orders/close_position`, `${V3}/convert/trade/t-1`),
    cancel: request(`${V3}/orders/batch_cancel`, fc.record({ order_ids: fc.array(placedId) })),
  },
  exchange: {
    plain: (product_id, side, size, price) => ({
      product_id,
      side: side.toLowerCase(),
      size,
      ...(price ? { price } : { type: 'market' }),
    }),
    path: '/orders',
    order: merge(
      { product_id: product, side: pick('buy', 'sell') },
      sized('size', 'funds'),
      fc.oneof(
        merge({ type: pick('market') }, mostly(nothing, some({ price, funds: quote }))),
        merge({ price }, some({ type: pick('limit') })),
        merge(
          { price, stop: pick('loss', 'entry'), stop_price: price },
          some({ type: pick('limit', 'stop', 'market'), stop_limit_price: price }),
        ),
      ),
    ),
    cancel: request(pick('/orders', '/orders/o-1', '/orders/client:c-1'), pick(null), 'DELETE'),
  },
  prime: {
    plain: (product_id, side, base_quantity, limit_price) => ({
      client_order_id: 'c-1',
      product_id,
      side,
      base_quantity,
      ...(limit_price ? { type: 'LIMIT', limit_price } : { type: 'MARKET' }),
    }),
    path: `${PRIME}/order`,
    order: merge(
      { client_order_id: pick('c-1'), product_id: product, side },
      primeSize,
      fc.oneof(
        merge({ type: pick('MARKET') }, mostly(nothing, some({ limit_price: price }))),
        fc.record({ type: pick('LIMIT', 'TWAP', 'VWAP', 'PEG'), limit_price: price }),
        fc.record({ type: pick('STOP_LIMIT'), limit_price: price, stop_price: price }),
      ),
      mostly(nothing, some({ is_raise_exact: fc.boolean() }), 8),
      mostly(nothing, some({ settl_currency: pick('USD', 'USDC', 'EUR') })),
    ),
    edit: request(
      placedId.map((id) => `${PRIME}/orders/${id}/edit`),
      merge(
        { orig_client_order_id: pick('c-1'), client_order_id: pick('c-2') },
        mostly(primeSize, nothing),
        mostly(fc.record({ limit_price: price }), some({ product_id: product, stop_price: price })),
      ),
      'PUT',
    ),
    other: pick(`${PRIME}/accept_quote`),
    cancel: request(`${PRIME}/orders/o-1/cancel`, pick({})),
  },
};

const json = JSON.stringify;
const camel = (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
const escaped = (text) => `"\\u${text.charCodeAt(0).toString(16).padStart(4, 0)}${text.slice(1)}"`;
const OTHER = { BUY: 'SELL', SELL: 'BUY', buy: 'sell', sell: 'buy', 'BTC-USD': 'BTC-EUR' };
const worse = (value) => OTHER[value] ?? value.replace(/^\d+/, '$&000');

/** Each gives the text of a field that holds a string. */
const MANGLES = {
  camel: (name, value) => `"${camel(name)}":"${value}"`,
  capitals: (name, value) => `"${name.toUpperCase()}":"${worse(value)}"`,
  escapedName: (name, value) => `${escaped(name)}:"${value}"`,
  escapedValue: (name, value) => `"${name}":${escaped(value)}`,
  worseFirst: (name, value) => `"${name}":"${worse(value)}","${name}":"${value}"`,
  worseLast: (name, value) => `"${name}":"${value}","${name}":"${worse(value)}"`,
  worseEscaped: (name, value) => `${escaped(name)}:"${worse(value)}","${name}":"${value}"`,
  worseInCamel: (name, value) => `"${camel(name)}":"${worse(value)}","${name}":"${value}"`,
  worseInCapitals: (name, value) =>
    `"${name}":"${value}","${name.toUpperCase()}":"${worse(value)}"`,
  worseThenNull: (name, value) => `"${name}":"${worse(value)}","${camel(name)}":null`,
  number: (name, value) => `"${name}":${/^\d/.test(value) ? value : 1}`,
  exponent: (name, value) => `"${name}":"${value}e3"`,
  numberWithExponent: (name, value) => `"${name}":${/^\d/.test(value) ? value : 1}E+1`,
  negative: (name, value) => `"${name}":"-${worse(value)}"`,
  separator: (name, value) => `"${name}":"${value},000"`,
  padded: (name, value) => `"${name}" :\n" ${value}"`,
  zero: (name) => `"${name}":"0"`,
  empty: (name) => `"${name}":""`,
  null: (name) => `"${name}":null`,
};

function mangle({ fields, ...rest }, changes, query) {
  let body = json(fields);
  for (const [place, how] of changes) {
    const found = [...body.matchAll(/"(\w+)":"([\w.-]+)"/g)];
    const { 0: whole, 1: name, 2: value, index } = found[place % found.length] ?? {};
    if (!whole) break;
    body = body.slice(0, index) + MANGLES[how](name, value) + body.slice(index + whole.length);
  }
  return { ...rest, path: rest.path + query, body };
}

function requests({ plain, path, order, edit, other, cancel }) {
  const as = (kind, arbitrary) =>
    arbitrary.map(({ fields, ...rest }) => ({ kind, body: fields ? json(fields) : '', ...rest }));
  const small = fc
    .tuple(pick('BTC-USD', 'ETH-USD'), side, pick('0.1', '1', '2'), pick('100', undefined))
    .map((terms) => plain(...terms));
  const orders = request(path, order);
  const changes = fc.array(fc.tuple(fc.nat(11), pick(...Object.keys(MANGLES))), {
    minLength: 1,
    maxLength: 2,
  });
  const mangled = fc
    .tuple(
      fc.oneof(request(path, small), orders, edit ?? orders),
      changes,
      mostly(pick(''), pick('/', '?side=SELL&size=900&base_quantity=900'), 8),
    )
    .map((args) => mangle(...args));
  return fc.oneof(
    { weight: 4, arbitrary: as('plain', request(path, small)) },
    { weight: 8, arbitrary: as('varied', orders) },
    { weight: 5, arbitrary: as('mangled', mangled) },
    { weight: 2, arbitrary: as('cancel', cancel) },
    ...(edit ? [{ weight: 3, arbitrary: as('edit', edit) }] : []),
    ...(other ? [{ weight: 1, arbitrary: as('other', request(other, small)) }] : []),
  );
}

const often = (arbitrary) => mostly(arbitrary, pick(undefined), 1);
const seldom = (arbitrary) => mostly(pick(undefined), arbitrary, 5);
const limits = fc
  .record({
    products: seldom(pick(['BTC-USD'], ['ETH-USD', 'BTC-EUR'])),
    sides: seldom(pick(['BUY'], ['SELL'])),
    max_order_value: often(pick({ USD: '500' }, { USD: '500', EUR: '250' })),
    max_daily_value: often(pick({ USD: '1000' }, { USD: '3000', EUR: '500' }, { USD: '9000' })),
    max_daily_buy_value: seldom(pick({ USD: '500' }, { USD: '1000', USDC: '500' })),
    max_daily_sell_value: seldom(pick({ USD: '500' }, { USD: '1000', EUR: '500' })),
    max_price_deviation: seldom(pick(5, 50)),
    max_orders_per_minute: seldom(pick(2, 10)),
  })
  .map((set) => Object.fromEntries(Object.entries(set).filter(([, limit]) => limit)));

const placed = fc.record({
  product: mostly(pick(...Object.keys(BOOKS)), pick(FUTURE), 12),
  side,
  size: base,
  price,
  inQuote: mostly(pick(false), pick(true)),
});

/** Limits, open orders, and what two callers then send, in batches whose requests race. */
export const scenarios = fc.oneof(
  ...Object.entries(APIS).map(([api, shapes]) =>
    fc.record({
      api: pick(api),
      limits: fc.record({ all: limits, a: limits, b: mostly(limits, nothing, 1) }),
      placed: fc.record({ 'o-0': placed, 'o-1': placed, 'o-2': placed }),
      batches: fc.array(
        fc.array(
          merge(requests(shapes), {
            caller: pick('a', 'b'),
            outcome: mostly(
              pick('accepted'),
              pick('rejected', 400, 408, 499, 503, 'reset', 'noise'),
              2,
            ),
          }),
          { minLength: 1, maxLength: 3 },
        ),
        { minLength: 1, maxLength: 30, size: 'max' },
      ),
    }),
  ),
);
