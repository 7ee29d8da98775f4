import { expect, test } from 'vitest';
import { ACCOUNTS, openFeed, send } from '../../support/client.js';
import { makeToken } from '../../support/keys.js';
import { setUp } from '../../support/proxy.js';
import { basic, connect } from '../../support/tunnel.js';

const generated = `cbp_${makeToken()}`;
const warningsOf = ({ logs }) => logs.filter(({ msg }) => msg.includes('the proxy has no tokens'));

test.each([
  ['the base URL', `/_proxy/t/${generated}`, {}],
  ['X-Proxy-Token', '', { 'x-proxy-token': generated }],
  ['Authorization', '', { authorization: `Bearer ${generated}` }],
  ['CB-ACCESS-KEY', '', { 'cb-access-key': generated }],
  ['X-CB-ACCESS-KEY', '', { 'x-cb-access-key': generated }],
])('a proxy with no tokens refuses a generated token in %s', async (_, prefix, headers) => {
  const { proxy, upstream } = await setUp();
  expect(await send(proxy, prefix + ACCOUNTS, { headers })).toMatchObject({
    status: 401,
    error: 'invalid_token',
    message: expect.stringContaining('CB_PROXY_CALLERS_FILE'),
  });
  expect((await openFeed(proxy, `${prefix}/ws`, { headers })).refused.error).toBe('invalid_token');
  expect(upstream.requests).toEqual([]);
  expect(JSON.stringify(proxy.logs)).not.toContain(generated);
});

test('a proxy with no tokens refuses a generated token in HTTPS_PROXY', async () => {
  const { proxy } = await setUp({ env: { CB_PROXY_INTERCEPT: 'true' } });
  for (const login of [basic('bot', generated), basic(generated)]) {
    const reply = await connect(proxy, 'api.coinbase.com:443', login);
    expect(reply).toMatchObject({ status: 407, error: 'invalid_token' });
  }
});

test("any other token is ignored with one warning, and an SDK's dummy key with none", async () => {
  const { proxy } = await setUp();
  const dummy = { headers: { authorization: 'Bearer a.b.c', 'cb-access-key': 'dummy' } };
  expect((await send(proxy, ACCOUNTS, dummy)).status).toBe(200);
  expect(warningsOf(proxy)).toEqual([]);

  const token = makeToken();
  expect((await send(proxy, `/_proxy/t/${token}${ACCOUNTS}`)).status).toBe(200);
  expect((await send(proxy, ACCOUNTS, { headers: { 'x-proxy-token': token } })).status).toBe(200);
  expect(warningsOf(proxy)).toHaveLength(1);
});
