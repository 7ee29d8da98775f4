import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ORDER_APIS } from '../../../src/orders/parsers/request.js';
import { summarizeOrder } from '../../../src/orders/parsers/summary.js';
import { V3 } from './support.js';

const PRIME = '/v1/portfolios/p1';
const summarize = (api, line, json) => summarizeOrder(ORDER_APIS[api], ...line.split(' '), json);
const BUY = { kind: 'order', clientOrderId: 'c1', product: 'BTC-USD', side: 'BUY' };

const CASES = [
  [
    'advanced',
    `POST ${V3}/orders/`,
    {
      clientOrderId: 'c1',
      productId: 'btc-usd',
      side: 'BUY',
      order_configuration: { limitLimitGtc: { baseSize: '', quote_size: '5', limitPrice: '9' } },
    },
    { ...BUY, type: 'limit_limit_gtc', size: '5', isQuoteSize: true, price: '9' },
  ],
  [
    'advanced',
    `POST ${V3}/orders/edit`,
    { order_id: 'o1', size: '2', price: '9' },
    { kind: 'edit', orderId: 'o1', size: '2', price: '9' },
  ],
  [
    'advanced',
    `POST ${V3}/orders/close_position`,
    { client_order_id: '', product_id: 'A-B' },
    { kind: 'order', product: 'A-B', type: 'close_position' },
  ],
  [
    'exchange',
    'POST /orders',
    { client_oid: 'c1', product_id: 'BTC-USD', side: 'buy', size: 2, price: '9' },
    { ...BUY, type: 'limit', size: '2', isQuoteSize: false, price: '9' },
  ],
  [
    'prime',
    `POST ${PRIME}/order`,
    { client_order_id: 'c1', product_id: 'BTC-USD', side: 'BUY', type: 'MARKET', quote_value: '5' },
    { ...BUY, type: 'MARKET', size: '5', isQuoteSize: true },
  ],
  [
    'prime',
    `POST ${PRIME}/accept_quote`,
    { client_order_id: 'c1', product_id: 'BTC-USD', side: 'BUY' },
    { ...BUY, type: 'accept_quote' },
  ],
  [
    'prime',
    `PUT ${PRIME}/orders/o1/edit`,
    { client_order_id: 'c2', limit_price: '9' },
    { kind: 'edit', clientOrderId: 'c2', orderId: 'o1', price: '9' },
  ],
];

test.each(CASES)('%s describes %s', (api, line, json, expected) => {
  expect(summarize(api, line, json)).toEqual(expected);
});

test.each([
  ['advanced', `POST ${V3}/orders/preview`],
  ['advanced', `POST ${V3}/convert/quote`],
  ['exchange', 'DELETE /orders'],
  ['prime', `POST ${PRIME}/rfq`],
])('on %s, %s is no order', (api, line) => {
  expect(summarize(api, line, {})).toBeUndefined();
});

test('long text is cut, but the client id stays whole', () => {
  const long = 'x'.repeat(500);
  const summary = summarize('exchange', 'POST /orders', { client_oid: long, type: long });
  expect(summary.type).toHaveLength(64);
  expect(summary.clientOrderId).toBe(long);
});

test('a body of any shape gets a summary', () => {
  const field = fc.constantFrom(...CASES.flatMap(([, , json]) => Object.keys(json)));
  const body = fc.oneof(fc.jsonValue(), fc.dictionary(field, fc.jsonValue({ maxDepth: 2 })));
  fc.assert(
    fc.property(fc.constantFrom(...CASES), body, ([api, line, , { kind }], json) => {
      expect(summarize(api, line, json).kind).toBe(kind);
    }),
    { seed: 1, numRuns: 200 },
  );
});
