import { describe, expect, test } from 'vitest';
import { identityOf } from '../../../src/orders/journal/identity.js';
import { verdictOnRepeat } from '../../../src/orders/journal/verdict.js';

const DAY = 86_400_000;
const reply = { status: 200, body: '{}' };

function verdict(record, { age = 0, sinceUpdate = age, ...order } = {}) {
  return verdictOnRepeat(
    {
      record: { fingerprint: 'same', ...record },
      sinceCreatedMs: age,
      sinceUpdatedMs: sinceUpdate,
    },
    { hasId: true, fingerprint: 'same', apiDeduplicates: false, hasWaited: false, ...order },
  );
}

test.each([
  ['refused', 'new', 'new'],
  ['not_sent', 'new', 'new'],
  ['rejected', 'new', 'new'],
  ['pending', 'wait', 'duplicate'],
  ['accepted', 'replay', 'duplicate'],
  ['unknown', 'unknown', 'duplicate'],
])('after a %s order, the same order is %s and a different one is %s', (outcome, same, other) => {
  expect(verdict({ outcome, reply })).toBe(same);
  expect(verdict({ outcome, reply }, { fingerprint: 'other' })).toBe(other);
});

test('an unknown order is resent only if it has an id and the API deduplicates', () => {
  expect(verdict({ outcome: 'unknown' }, { apiDeduplicates: true })).toBe('resend');
  expect(verdict({ outcome: 'unknown' }, { apiDeduplicates: true, hasId: false })).toBe('unknown');
});

test.each(['accepted', 'unknown'])('the id of an %s order is protected for 24 hours', (outcome) => {
  expect(verdict({ outcome }, { age: DAY, fingerprint: 'other' })).toBe('duplicate');
  expect(verdict({ outcome }, { age: DAY + 1, fingerprint: 'other' })).toBe('new');
});

test('a reply is replayed until 60 s after it first reached the caller', () => {
  const delivered = { outcome: 'accepted', reply, wasDelivered: true };
  expect(verdict(delivered, { age: 600_000, sinceUpdate: 59_999 })).toBe('replay');
  expect(verdict(delivered, { age: 600_000, sinceUpdate: 60_000 })).toBe('duplicate');
  expect(verdict({ ...delivered, wasDelivered: false }, { age: 600_000 })).toBe('replay');
});

test('an accepted order that has no stored reply cannot be replayed', () => {
  expect(verdict({ outcome: 'accepted' })).toBe('duplicate');
});

test('an order with no id is a repeat for two minutes, until it has had a definite answer', () => {
  const accepted = { outcome: 'accepted', reply };
  expect(verdict(accepted, { hasId: false, age: 120_000 })).toBe('replay');
  expect(verdict(accepted, { hasId: false, age: 120_001 })).toBe('new');
  expect(verdict({ ...accepted, wasDelivered: true }, { hasId: false })).toBe('new');
  expect(verdict({ ...accepted, wasDelivered: true }, { hasId: false, hasWaited: true })).toBe(
    'replay',
  );
});

test('an order that has waited for the earlier one is a repeat, however long that took', () => {
  const order = { hasId: false, age: 600_000, hasWaited: true };
  expect(verdict({ outcome: 'unknown' }, order)).toBe('unknown');
});

describe('the identity of an order', () => {
  const BODY = '{"client_order_id":"a","order_configuration":{"base_size":"1","post_only":true}}';
  const identity = ({ body = BODY, id = 'a', ...request } = {}) => {
    const usual = { account: 'live', caller: 'bot', keyId: 'k', path: '/orders', query: '' };
    return identityOf({ ...usual, ...request, body: Buffer.from(body) }, id);
  };

  test('ignores the order of fields, their case style, white space and a final slash', () => {
    const body =
      '{"orderConfiguration": {"postOnly": true, "baseSize": "1"}, "clientOrderId": "a"}';
    expect(identity({ body, path: '/orders/' })).toEqual(identity());
  });

  test.each([
    ['caller', { caller: 'other' }],
    ['key', { keyId: 'other' }],
    ['path', { path: '/orders/close_position' }],
    ['query', { query: '?a=1' }],
    ['size', { body: BODY.replace('"1"', '"2"') }],
    ['type of value', { body: BODY.replace('true', '"true"') }],
  ])('with another %s has the same id, but is not the same order', (_, change) => {
    expect(identity(change).repeatKey).toBe(identity().repeatKey);
    expect(identity(change).fingerprint).not.toBe(identity().fingerprint);
  });

  test('is separate for the sandbox', () => {
    expect(identity({ account: 'sandbox' }).repeatKey).not.toBe(identity().repeatKey);
  });

  test('with an empty id depends on the exact bytes and the caller', () => {
    const { hasId, repeatKey } = identity({ id: '' });
    expect(hasId).toBe(false);
    expect(identity({ id: '', body: `${BODY} ` }).repeatKey).not.toBe(repeatKey);
    expect(identity({ id: '', caller: 'other' }).repeatKey).not.toBe(repeatKey);
  });
});
