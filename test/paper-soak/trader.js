// A program that trades through the proxy and follows its orders on the feed.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { WebSocket } from 'ws';

const MAX_OPEN_ORDERS = 20;

export async function startTrader(address, random) {
  /** The last that the feed said about each order. */
  const seen = new Map();
  const open = new Set();
  const trader = { seen, placed: 0, stale: 0, rejected: 0, feedMessages: 0, problems: [] };

  async function call(path, json) {
    const options = json && { method: 'POST', body: JSON.stringify(json) };
    const reply = await fetch(`${address}/api/v3/brokerage${path}`, options);
    if (!reply.ok) throw new Error(`${path} answered ${reply.status}: ${await reply.text()}`);
    return reply.json();
  }

  const ws = new WebSocket(`${address.replace('http', 'ws')}/ws`);
  const onClose = () => trader.problems.push("The trader's feed was closed.");
  ws.on('close', onClose).on('message', (data) => {
    const { channel, sequence_num, events } = JSON.parse(data);
    if (sequence_num !== trader.feedMessages) trader.problems.push("The trader's feed had a gap.");
    trader.feedMessages = sequence_num + 1;
    for (const order of channel === 'user' ? events[0].orders : []) {
      seen.set(order.order_id, `${order.status} ${order.cumulative_quantity}`);
      open[order.status === 'OPEN' ? 'add' : 'delete'](order.order_id);
    }
  });
  await once(ws, 'open');
  for (const channel of ['user', 'level2', 'heartbeats']) {
    ws.send(JSON.stringify({ type: 'subscribe', channel, product_ids: ['BTC-USD'] }));
  }

  const pick = (choices) => choices[Math.floor(random() * choices.length)];

  function randomOrder(price) {
    const side = pick(['BUY', 'SELL']);
    const base_size = (0.001 + random() * 0.01).toFixed(8);
    // A positive distance is better for the trader than the market is.
    const away = (distance) => `${price + distance * (side === 'BUY' ? -1 : 1)}`;
    const stop_direction = `STOP_DIRECTION_STOP_${side === 'BUY' ? 'UP' : 'DOWN'}`;
    const stop = { base_size, stop_price: away(-60), limit_price: away(-90), stop_direction };
    const exit = { trigger_bracket_gtc: { limit_price: away(-90), stop_trigger_price: away(90) } };
    const [order_configuration, attached_order_configuration] = pick([
      [{ market_market_ioc: side === 'BUY' ? { quote_size: '360' } : { base_size } }],
      [{ market_market_ioc: { base_size } }, exit],
      [{ limit_limit_gtc: { base_size, limit_price: away(Math.round(random() * 100) - 20) } }],
      [{ limit_limit_gtc: { base_size, limit_price: away(30), post_only: true } }],
      [{ stop_limit_stop_limit_gtc: stop }],
      [
        {
          trigger_bracket_gtc: { base_size, limit_price: away(60), stop_trigger_price: away(-60) },
        },
      ],
    ]);
    const names = { client_order_id: randomUUID(), product_id: 'BTC-USD', side };
    return { ...names, order_configuration, attached_order_configuration };
  }

  async function act(price) {
    const [oldest] = open;
    if (open.size > MAX_OPEN_ORDERS) return call('/orders/batch_cancel', { order_ids: [oldest] });
    if (oldest && random() < 0.1) {
      return call('/orders/edit', { order_id: oldest, size: '0.012', price: `${price}` });
    }
    const { success, error_response } = await call('/orders', randomOrder(price));
    if (success) trader.placed++;
    else if (error_response.message.includes('stale')) trader.stale++;
    else trader.rejected++;
  }

  async function listAll(route, name) {
    const rows = [];
    let cursor = '';
    do {
      const page = await call(`/orders/historical/${route}?limit=100&cursor=${cursor}`);
      rows.push(...page[name]);
      cursor = page.cursor;
    } while (cursor);
    return rows;
  }

  const readStatement = async () => ({
    accounts: (await call('/accounts')).accounts,
    orders: await listAll('batch', 'orders'),
    fills: await listAll('fills', 'fills'),
  });

  const stop = () => ws.off('close', onClose).terminate();
  return Object.assign(trader, { act, readStatement, stop });
}
