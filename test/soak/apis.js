// What differs between the two APIs: keys, paths, the form of an order, and the upstream's replies.
import { portalJson } from '../support/keys.js';

const BROKERAGE = '/api/v3/brokerage';

/** Exchange keeps a client id only if it is a UUID of version 4. */
export const clientIdOf = (id) => `00000000-0000-4000-8000-${`${id}`.padStart(12, '0')}`;
export const orderIdOf = (id) => `order-${id}`;

function keyNameInJwt({ authorization = '' }) {
  try {
    const header = authorization.slice('Bearer '.length, authorization.indexOf('.'));
    return JSON.parse(Buffer.from(header, 'base64url')).kid;
  } catch {
    return undefined;
  }
}

const advancedFailure = (id, error) => ({
  success: false,
  error_response: { error, message: orderIdOf(id) },
});

const advanced = {
  name: 'advanced',
  host: 'api.coinbase.com',
  deduplicates: true,
  readsCamelCase: true,
  keyKinds: ['es256', 'ed25519'],
  keyFiles: (key) => ({ COINBASE_CREDENTIALS_FILE: portalJson(key) }),
  keyNameIn: keyNameInJwt,

  ordersPath: `${BROKERAGE}/orders`,
  orderJson: ({ id, product, side, base, quote, price }) => ({
    client_order_id: clientIdOf(id),
    product_id: product,
    side,
    order_configuration: price
      ? { limit_limit_gtc: { base_size: base, limit_price: price } }
      : { market_market_ioc: { base_size: base, quote_size: quote } },
  }),
  accepted: (id) => ({ success: true, success_response: { order_id: orderIdOf(id) } }),
  rejected: (id) => advancedFailure(id, 'INSUFFICIENT_FUND'),
  duplicateId: (id) => advancedFailure(id, 'DUPLICATE_CLIENT_ORDER_ID'),

  cancelRequest: (id) => ({
    method: 'POST',
    path: `${BROKERAGE}/orders/batch_cancel`,
    body: JSON.stringify({ order_ids: [orderIdOf(id)] }),
  }),
  cancelled: (id) => ({ results: [{ success: true, order_id: orderIdOf(id) }] }),

  /** Answers a GET. `priceOf` gives undefined during an outage, and then so does this. */
  lookUp(url, priceOf) {
    const [, product] = /\/product_book\?product_id=([\w-]+)/.exec(url) ?? [];
    if (product) {
      const book = priceOf(product);
      const level = (price) => [{ price, size: '1' }];
      return book && { pricebook: { bids: level(book.bid), asks: level(book.ask) } };
    }
    const [, currency] = /\/market\/products\/\w+-(\w+)$/.exec(url) ?? [];
    if (currency) return { product_type: 'SPOT', quote_currency_id: currency };
    return url === `${BROKERAGE}/time` ? { epochMillis: `${Date.now()}` } : undefined;
  },
};

const exchange = {
  name: 'exchange',
  host: 'api.exchange.coinbase.com',
  deduplicates: false,
  readsCamelCase: false,
  keyKinds: ['exchange'],
  keyFiles: (key) => ({
    COINBASE_API_KEY_FILE: key.name,
    COINBASE_API_SECRET_FILE: key.secret,
    COINBASE_API_PASSPHRASE_FILE: key.passphrase,
  }),
  keyNameIn: (headers) => headers['cb-access-key'],

  ordersPath: '/orders',
  orderJson: ({ id, product, side, base, quote, price }) => ({
    client_oid: clientIdOf(id),
    product_id: product,
    side: side.toLowerCase(),
    type: price ? 'limit' : 'market',
    size: base,
    funds: quote,
    price,
  }),
  accepted: (id) => ({ id: orderIdOf(id), status: 'pending' }),
  rejected: (id) => ({ id: orderIdOf(id), status: 'rejected', reject_reason: 'post only' }),

  cancelRequest: (id) => ({ method: 'DELETE', path: `/orders/${orderIdOf(id)}`, body: '' }),
  cancelled: (id) => orderIdOf(id),

  lookUp(url, priceOf) {
    const [, product] = /^\/products\/([\w-]+)\/ticker$/.exec(url) ?? [];
    if (product) return priceOf(product);
    const [, currency] = /^\/products\/\w+-(\w+)$/.exec(url) ?? [];
    if (currency) return { quote_currency: currency };
    return url === '/time' ? { epoch: Date.now() / 1000 } : undefined;
  },
};

export const APIS = { advanced, exchange };
