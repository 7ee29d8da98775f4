import type { WebSocket } from 'ws';
import { price } from './brokerage.js';
import { messageIsSigned, parseObject, type DemoKey } from './verify.js';

const TICK_MS = 1000;

/** Acknowledges signed subscriptions, and sends a made-up ticker and heartbeats once a second. */
export function serveFeed(ws: WebSocket, key: DemoKey): void {
  const subscriptions = new Map<string, string[]>();
  let sequence = 0;
  const send = (channel: string, event: object): void =>
    ws.send(
      JSON.stringify({ channel, timestamp: new Date(), sequence_num: sequence++, events: [event] }),
    );

  function tick(): void {
    const tickers = subscriptions
      .get('ticker')
      ?.map((id) => ({ type: 'ticker', product_id: id, price: price() }));
    if (tickers) send('ticker', { type: 'update', tickers });
    if (subscriptions.has('heartbeats')) send('heartbeats', { current_time: new Date() });
  }

  const timer = setInterval(tick, TICK_MS);
  ws.on('close', () => clearInterval(timer));
  ws.on('error', () => ws.terminate());
  ws.on('message', (data: Buffer) => {
    const message = parseObject(data);
    const { type, channel } = message;
    const products = message.product_ids ?? [];
    const isList = Array.isArray(products) && products.every((id) => typeof id === 'string');
    if (typeof channel !== 'string' || !isList || !messageIsSigned(key, message)) {
      ws.send('{"type":"error","message":"authentication failure"}');
      return;
    }
    if (type === 'subscribe') subscriptions.set(channel, products);
    else subscriptions.delete(channel);
    send('subscriptions', { subscriptions: Object.fromEntries(subscriptions) });
    tick();
  });
}
