import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { advancedOrders } from '../../../src/orders/parsers/advanced/advanced.js';
import { exchangeOrders } from '../../../src/orders/parsers/exchange/exchange.js';
import { primeOrders } from '../../../src/orders/parsers/prime/prime.js';
import { parse } from './support.js';

const APIS = { advanced: advancedOrders, exchange: exchangeOrders, prime: primeOrders };

interface Client {
  client: string;
  version: string;
  /** Captured from the running client, or written from its request models. */
  how: 'run' | 'read';
  api: keyof typeof APIS;
  requests: { call: string; method: string; path: string; body: unknown; means: string }[];
}

const CLIENTS: Client[] = JSON.parse(
  readFileSync(new URL('clients.json', import.meta.url), 'utf8'),
);

/** What an edit finds, in the fields of both APIs that have edits. */
const PLACED = {
  product_id: 'BTC-USD',
  side: 'BUY',
  type: 'LIMIT',
  order_configuration: { limit_limit_gtc: { base_size: '1', limit_price: '1' } },
};

describe.each(CLIENTS)('$client $version ($how)', ({ api, requests }) => {
  test.each(requests)('$call', async ({ method, path, body, means }) => {
    expect(await parse(APIS[api], `${method} ${path}`, body, PLACED)).toBe(means);
  });
});
