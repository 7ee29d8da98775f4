import type { WebSocket } from 'ws';
import { lastDay } from './candles.js';
import { bestPrices, lastTrade, productOf, PRODUCTS, type Product } from './products.js';
import { messageIsSigned, parseObject, type DemoKey } from './verify.js';

const TICK_MS = 1000;
const MAX_UNSENT_BYTES = 1 << 20;

function ticker(product: Product): object {
  const { close, low, high, volume, change } = lastDay(product);
  return {
    type: 'ticker',
    product_id: product.id,
    price: close,
    volume_24_h: volume,
    low_24_h: low,
    high_24_h: high,
    price_percent_chg_24_h: change,
    ...bestPrices(product),
  };
}

/** The channels that send an event for each product. */
const EVENTS: Record<string, (product: Product) => object> = {
  ticker: (product) => ({ tickers: [ticker(product)] }),
  ticker_batch: (product) => ({ tickers: [ticker(product)] }),
  market_trades: (product) => ({ trades: [lastTrade(product)] }),
};
const SILENT = ['user', 'level2', 'candles', 'status', 'futures_balance_summary'];
const CHANNELS = [...Object.keys(EVENTS), 'heartbeats', ...SILENT];

/** Acknowledges signed subscriptions, and sends made-up prices and heartbeats once a second. */
export function serveFeed(ws: WebSocket, key: DemoKey): void {
  const subscriptions = new Map<string, string[]>();
  let sequence = 0;
  let beats = 0;

  function write(message: object): void {
    if (ws.bufferedAmount > MAX_UNSENT_BYTES) ws.terminate();
    else ws.send(JSON.stringify(message));
  }

  // The Python SDK fails on a message with no client_id.
  const send = (channel: string, event: object): void =>
    write({
      channel,
      client_id: '',
      timestamp: new Date(),
      sequence_num: sequence++,
      events: [event],
    });

  function publish(channel: string, ids: string[], type: 'snapshot' | 'update'): void {
    if (channel === 'heartbeats') {
      send(channel, { current_time: new Date(), heartbeat_counter: ++beats });
    }
    const event = EVENTS[channel];
    for (const product of PRODUCTS) {
      if (event && ids.includes(product.id)) send(channel, { type, ...event(product) });
    }
  }

  function change(subscribe: boolean, channel: string, ids: string[]): void {
    const before = subscriptions.get(channel) ?? [];
    const after = subscribe
      ? [...new Set([...before, ...ids])]
      : before.filter((id) => !ids.includes(id));
    if (subscribe || (ids.length > 0 && after.length > 0)) subscriptions.set(channel, after);
    else subscriptions.delete(channel);
    send('subscriptions', { subscriptions: Object.fromEntries(subscriptions) });
    if (subscribe) publish(channel, ids, 'snapshot');
  }

  const timer = setInterval(() => {
    for (const [channel, ids] of subscriptions) publish(channel, ids, 'update');
  }, TICK_MS);
  ws.on('close', () => clearInterval(timer));
  ws.on('error', () => ws.terminate());
  ws.on('message', (data: Buffer) => {
    const message = parseObject(data);
    const { type, channel } = message;
    const ids = message.product_ids ?? [];
    const isList = Array.isArray(ids) && ids.every((id) => typeof id === 'string');
    if (typeof channel !== 'string' || !isList || !messageIsSigned(key, message)) {
      write({ type: 'error', message: 'authentication failure' });
    } else if (!CHANNELS.includes(channel) || !ids.every(productOf)) {
      write({ type: 'error', message: 'The demo stand-in has no such channel or product.' });
    } else {
      change(type === 'subscribe', channel, ids);
    }
  });
}
