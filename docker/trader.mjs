// A small trading service with no key and no signing code. It watches a price. With PLACE_ORDER=true,
// which only the demo sets, it also rests an order, and cancels it when told to stop.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';

const { COINBASE_BASE_URL, PROXY_TOKEN, PROXY_TOKEN_FILE, PLACE_ORDER } = process.env;
const token = PROXY_TOKEN ?? readFileSync(PROXY_TOKEN_FILE, 'utf8').trim();

async function coinbase(path, body) {
  const reply = await fetch(`${COINBASE_BASE_URL}/api/v3/brokerage${path}`, {
    method: body ? 'POST' : 'GET',
    headers: { 'x-proxy-token': token },
    body: JSON.stringify(body),
  });
  if (!reply.ok) throw new Error(`${path} answered ${reply.status}: ${await reply.text()}`);
  return reply.json();
}

async function placeOrder() {
  const reply = await coinbase('/orders', {
    client_order_id: randomUUID(),
    product_id: 'BTC-USD',
    side: 'BUY',
    order_configuration: { limit_limit_gtc: { base_size: '0.001', limit_price: '1000' } },
  });
  // Coinbase rejects an order with status 200 and success: false.
  if (!reply.success) throw new Error(`rejected: ${reply.error_response.message}`);
  console.log('placed', reply.success_response.order_id);
  return reply.success_response.order_id;
}

async function showPrice() {
  const { best_bid } = await coinbase('/products/BTC-USD/ticker?limit=1');
  console.log('BTC-USD', best_bid);
}

async function stop() {
  clearInterval(timer);
  if (!orderId) return;
  const { results } = await coinbase('/orders/batch_cancel', { order_ids: [orderId] });
  console.log(results[0].success ? 'cancelled' : 'could not cancel', orderId);
}

const orderId = PLACE_ORDER === 'true' ? await placeOrder() : undefined;
const timer = setInterval(() => showPrice().catch(({ message }) => console.error(message)), 5000);
process.once('SIGTERM', stop).once('SIGINT', stop);
await showPrice();
