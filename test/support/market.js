import { send } from './client.js';

const V3 = '/api/v3/brokerage';
export const PRIME = '/v1/portfolios/p-1';

/**
 * A `handle` for the upstream that tells products and prices as each API does, and records what
 * else arrives in `orders`. `price`, `onOrder`, `onLookUp` and `placed` can be changed while it runs.
 */
export function makeMarket(options) {
  const market = { price: '100', orders: [], lookUps: [], ...options };
  const product = (id) => ({
    id,
    product_type: /-CDE$/.test(id) ? 'FUTURE' : 'SPOT',
    quote_currency_id: id.split('-')[1],
    quote_currency: id.split('-')[1],
    quote_min_size: '1',
  });
  const level = () => [{ price: market.price, size: '1' }];
  const routes = [
    [/^GET .*\/product_book/, () => ({ pricebook: { bids: level(), asks: level() } })],
    [/^GET \/products\/.*\/ticker$/, () => ({ bid: market.price, ask: market.price })],
    [/^GET .*\/products\/([\w-]+)$/, product],
    [/^GET \/v1\/.*\/products/, () => ({ products: ['BTC-USD', 'ETH-USD'].map(product) })],
    [/^POST .*\/order_preview$/, () => ({ best_bid: market.price, best_ask: market.price })],
    [/^GET .*\/orders\/(?:historical\/)?o-1$/, () => ({ order: market.placed })],
  ];
  market.handle = (seen, response) => {
    for (const [pattern, answer] of routes) {
      const match = pattern.exec(`${seen.method} ${seen.url}`);
      if (!match) continue;
      market.lookUps.push(seen);
      const reply = () => response.end(JSON.stringify(answer(match[1])));
      return market.onLookUp ? market.onLookUp(seen, response, reply) : reply();
    }
    market.orders.push(seen);
    return market.onOrder ? market.onOrder(seen, response) : response.end('{"success":true}');
  };
  return market;
}

/** An Advanced Trade order: a limit order, or a market order if it has no price. */
export const order = (base_size, limit_price, more) =>
  JSON.stringify({
    client_order_id: 'c-1',
    product_id: 'BTC-USD',
    side: 'BUY',
    order_configuration: limit_price
      ? { limit_limit_gtc: { base_size, limit_price } }
      : { market_market_ioc: { base_size } },
    ...more,
  });

export const place = (proxy, body, headers) => send(proxy, `${V3}/orders`, { body, headers });
export const cancel = (proxy, headers) =>
  send(proxy, `${V3}/orders/batch_cancel`, { body: '{}', headers });
export const limitsOf = async (proxy, headers) =>
  JSON.parse((await send(proxy, '/_proxy/limits', { headers })).text);
export const dollarsLeft = async (...args) => (await limitsOf(...args)).remaining.daily_value.USD;
