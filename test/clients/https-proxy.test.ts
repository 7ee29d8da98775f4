import { once } from 'node:events';
import net from 'node:net';
import { describe, expect, test } from 'vitest';
import { arrange } from '../support/proxy.js';
import { serveForTest } from '../support/upstream.js';
import { expectSigned, expectTrade, ORDER } from './expectations.js';
import { exec, intercepting, program, PYTHON, run } from './support.js';

const axios = (name) => [process.execPath, program('axios.js'), name, ORDER];
const requests = (checks) => [PYTHON, program('with_requests.py'), checks, ORDER];
const TUNNELLING = {
  axios: axios('axios'),
  curl: ['sh', program('curl.sh'), ORDER],
  requests: requests('default'),
  'requests with VERIFY_X509_STRICT': requests('strict'),
};
const CLIENTS = { ...TUNNELLING, 'old axios': axios('axios-old') };

describe.each(Object.entries(CLIENTS))("%s, with Coinbase's host in its code", (_, command) => {
  test('is signed for under exec', async () => {
    const rig = await arrange({});
    expectSigned(await exec([], command, rig.env), rig);
  });

  test('trades under exec --demo --no-preload', async () => {
    expectTrade(await exec(['--demo', '--no-preload'], command));
  });

  test('is signed for by serve', async () => {
    const rig = await arrange({});
    const { proxy, token, route, trust } = await intercepting('serve', rig.env);
    expectSigned(await run(command, { ...route, ...trust }), rig);
    expect(proxy.stdout + proxy.stderr).not.toContain(token);
  });

  test('trades with demo', async () => {
    const { route, trust } = await intercepting('demo');
    expectTrade(await run(command, { ...route, ...trust }));
  });
});

test.each(Object.entries(TUNNELLING))(
  'the log names the variables to set when %s does not trust the CA',
  async (_, command) => {
    const { upstream, env } = await arrange({});
    const { proxy, route } = await intercepting('serve', env);
    const { code, stderr } = await run(command, route);
    expect(code).not.toBe(0);
    expect(stderr).toMatch(/certificate/i);
    await expect.poll(() => proxy.stdout).toMatch(/may not trust the proxy's CA.*SSL_CERT_FILE/);
    expect(upstream.requests).toEqual([]);
  },
);

// Without this, a change of version could leave one of the two ways untested.
test.each([
  ['axios', 'CONNECT api.coinbase.com:443 '],
  ['axios-old', 'GET https://api.coinbase.com/'],
])('%s opens with "%s"', async (name, opening) => {
  const server = net.createServer();
  const { port } = await serveForTest(server);
  const client = run(axios(name), { HTTPS_PROXY: `http://127.0.0.1:${port}` });
  const [socket] = await once(server, 'connection');
  const [head] = await once(socket, 'data');
  socket.destroy();
  await client;
  expect(`${head}`.slice(0, opening.length)).toBe(opening);
});

test("PHP's curl trades under exec", async () => {
  expectTrade(await exec(['--demo'], ['php', program('curl.php'), ORDER]));
});

test("Ruby's Net::HTTP trades under exec once http_proxy is set", async () => {
  const script = 'http_proxy=$HTTPS_PROXY ruby "$@"';
  expectTrade(await exec(['--demo'], ['sh', '-c', script, 'sh', program('net_http.rb'), ORDER]));
});
