import http from 'node:http';
import { expect, test } from 'vitest';
import { makeToken } from '../support/keys.js';
import { closedPort } from '../support/ports.js';
import { runCli, setUp } from '../support/proxy.js';
import { serveForTest } from '../support/upstream.js';

test('health needs no key or token, and never calls Coinbase', async () => {
  const { proxy, upstream } = await setUp({
    env: { CB_PROXY_TOKEN: makeToken(), CB_PROXY_CLOCK_SYNC: 'false' },
  });
  const run = await runCli(['health'], {
    CB_PROXY_HOST: '0.0.0.0',
    CB_PROXY_PORT: `${proxy.port}`,
    COINBASE_CREDENTIALS_FILE: 'missing.json',
  });
  expect(run).toMatchObject({ code: 0, stdout: 'ok\n' });
  expect(upstream.sockets.size).toBe(0);
});

test('health exits 1 when nothing, or something else, is there', async () => {
  const other = await serveForTest(http.createServer((_, response) => response.end()));
  for (const port of [await closedPort(), other.port]) {
    expect(await runCli(['health', '--port', `${port}`])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('No healthy proxy'),
    });
  }
});
