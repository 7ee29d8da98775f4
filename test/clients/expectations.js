import { expect } from 'vitest';

export const ORDER = JSON.stringify({
  client_order_id: 'client-1',
  product_id: 'BTC-USD',
  side: 'BUY',
  order_configuration: { limit_limit_gtc: { base_size: '0.001', limit_price: '1000' } },
});

/** Returns the JSON that a client printed, after checking that it ended without any complaint. */
export function outputOf({ code, stdout, stderr }) {
  expect(stderr.replace(/^DEMO: .*\n/, '')).toBe('');
  expect(code).toBe(0);
  return JSON.parse(stdout);
}

export function expectSigned(client, { key, upstream }) {
  expect(outputOf(client)).toEqual([{ ok: true }, { ok: true }]);
  expect(upstream.requests.map(({ method, url, body }) => [method, url, `${body}`])).toEqual([
    ['GET', '/api/v3/brokerage/accounts?limit=5', ''],
    ['POST', '/api/v3/brokerage/orders', ORDER],
  ]);
  for (const { signedBy, headers } of upstream.requests) {
    expect(signedBy).toBe(key);
    expect(headers).not.toHaveProperty('proxy-authorization');
  }
}

export function expectTrade(client) {
  expect(outputOf(client)).toMatchObject([
    { accounts: expect.arrayContaining([expect.objectContaining({ currency: 'USD' })]) },
    { success: true, success_response: { client_order_id: 'client-1' } },
  ]);
}
