import { expect, test } from 'vitest';
import { ACCOUNTS, send } from '../support/client.js';
import { setUp } from '../support/proxy.js';

const answering = (status) => (_, response) =>
  response.writeHead(status, { 'content-type': 'text/plain' }).end('No');

test.each([
  ['legacy', 401, /^\(1\) Coinbase expired all legacy keys/],
  ['es256', 401, /permission.*IP allowlist.*another product/],
  ['es256', 403, /^\(1\) The key may lack the permission.*\(2\).*IP allowlist\.$/],
  ['exchange', 401, /passphrase may be wrong.*Sandbox and production/],
  ['exchange', 400, /^Read the message.*passphrase may be wrong.*Sandbox and production/],
  ['es256', 401, /^(?!.*Ed25519).*IP allowlist.*CB_PROXY_IP_FAMILY=4/],
  ['ed25519', 401, /Ed25519.*docs ask for ECDSA/],
  ['prime', 401, /another product than Prime\.$/],
])('a %s key answered %i gets a hint beside the unchanged reply', async (kind, status, hint) => {
  const { proxy } = await setUp({ kind, handle: answering(status) });
  const reply = await send(proxy, ACCOUNTS);
  expect(reply.status).toEqual(status);
  expect(reply.text).toBe('No');
  expect(reply.headers['x-proxy-error']).toBeUndefined();
  expect(reply.headers['x-proxy-hint']).toMatch(hint);
  await expect.poll(() => proxy.records()[0]?.hint).toBe(reply.headers['x-proxy-hint']);
});

test('the clock comes first when it could not be measured', async () => {
  const { proxy } = await setUp({
    skewMs: 600_000,
    time: (response) => response.writeHead(503).end(),
  });
  expect((await send(proxy, ACCOUNTS)).headers['x-proxy-hint']).toMatch(/^\(1\) This host's clock/);
});

test('a 404 gets a hint only when the path lacks /api', async () => {
  const { proxy } = await setUp({ handle: answering(404) });
  expect((await send(proxy, '/v3/brokerage/accounts')).headers['x-proxy-hint']).toContain(
    '/api/v3/brokerage/',
  );
  expect((await send(proxy, ACCOUNTS)).headers['x-proxy-hint']).toBeUndefined();
});
