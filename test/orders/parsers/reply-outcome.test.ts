import { expect, test } from 'vitest';
import { ORDER_APIS } from '../../../src/orders/parsers/request.js';
import { readOutcome } from '../../../src/orders/parsers/reply-outcome.js';

const outcomeOf = (api, status, json, kind = 'order') =>
  readOutcome(ORDER_APIS[api], kind, status, json);

test.each([
  ['advanced', { success: true, success_response: { order_id: 'o-1' } }],
  ['advanced', { success: true, order_id: 'o-1' }],
  ['exchange', { id: 'o-1', status: 'pending' }],
  ['prime', { order_id: 'o-1' }],
])('%s accepts an order with %j', (api, json) => {
  expect(outcomeOf(api, 200, json)).toEqual({ outcome: 'accepted', orderId: 'o-1' });
});

test('an accepted edit needs no id, and an id that is unsafe to print is left out', () => {
  expect(outcomeOf('advanced', 200, { success: true }, 'edit')).toEqual({ outcome: 'accepted' });
  expect(outcomeOf('prime', 200, { order_id: 'a\nb' })).toEqual({ outcome: 'accepted' });
});

test.each([
  ['advanced', 200, { success: false, error_response: { error: 'NO_FUNDS' } }, 'NO_FUNDS'],
  ['exchange', 200, { id: 'o', status: 'rejected', reject_reason: 'post only' }, 'post only'],
  ['exchange', 400, { message: 'Insufficient funds' }, 'HTTP 400: Insufficient funds'],
  ['advanced', 400, { message: 'proto: duplicate field "side"' }, 'HTTP 400'],
  ['prime', 400, { message: 'bad key a1b2c3d4e5f6' }, 'HTTP 400'],
  ['exchange', 401, { message: 'wrong passphrase swordfish' }, 'HTTP 401'],
  ['prime', 429, undefined, 'HTTP 429'],
])('%s rejects an order with %i %j', (api, status, json, reason) => {
  expect(outcomeOf(api, status, json)).toEqual({ outcome: 'rejected', reason });
});

test.each([302, 408, 409, 499, 500, 503])('status %i proves nothing', (status) => {
  expect(outcomeOf('advanced', status, { success: false })).toEqual({
    outcome: 'unknown',
    reason: `HTTP ${status}`,
  });
});

test.each(Object.keys(ORDER_APIS))('an unreadable 200 from %s proves nothing', (api) => {
  for (const json of [undefined, null, 'ok', [], {}, { success: 'true' }]) {
    expect(outcomeOf(api, 200, json).outcome, JSON.stringify(json)).toBe('unknown');
  }
});

test.each([
  ['advanced', 200, { success: false, error_response: { error: 'DUPLICATE_CLIENT_ORDER_ID' } }],
  ['exchange', 200, { status: 'rejected', reject_reason: 'duplicate order' }],
  ['exchange', 400, { message: 'duplicate order' }],
  ['prime', 400, { message: 'client order id already exists' }],
])('a duplicate id on %s (%i) means that an order may exist', (api, status, json) => {
  expect(outcomeOf(api, status, json)).toEqual({
    outcome: 'unknown',
    reason: 'duplicate client order id',
  });
});
