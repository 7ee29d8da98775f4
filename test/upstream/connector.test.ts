import dns from 'node:dns';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { bypassesProxy } from '../../src/upstream/connector.js';
import { ACCOUNTS, openFeed, ORDERS, send } from '../support/client.js';
import { makeCertificate } from '../support/files.js';
import { setUp, setUpProcess } from '../support/proxy.js';
import { serveForTest } from '../support/upstream.js';

describe('TLS', () => {
  test('an untrusted certificate is refused, whatever NODE_TLS_REJECT_UNAUTHORIZED says', async () => {
    const { proxy, upstream } = await setUpProcess({
      tls: makeCertificate(),
      env: { NODE_TLS_REJECT_UNAUTHORIZED: '0' },
    });
    for (const reply of [
      await send(proxy, ORDERS, { body: '{}' }),
      (await openFeed(proxy)).refused,
    ]) {
      expect(reply.status).toBe(502);
      expect(reply.error).toBe('upstream_unreachable');
      expect(reply.message).toContain('NODE_EXTRA_CA_CERTS');
    }
    expect(upstream.requests).toEqual([]);
    expect(upstream.feeds).toEqual([]);
    expect(upstream.timeRequests).toBe(0);
  });

  test('a trusted certificate for another name is refused', async () => {
    const tls = makeCertificate('DNS:other.test');
    const { proxy } = await setUp({ tls, env: { NODE_EXTRA_CA_CERTS: tls.file } });
    expect((await send(proxy, ACCOUNTS)).message).toContain('ERR_TLS_CERT_ALTNAME_INVALID');
  });

  test('a certificate trusted through NODE_EXTRA_CA_CERTS works', async () => {
    const tls = makeCertificate();
    const { proxy } = await setUpProcess({ tls, env: { NODE_EXTRA_CA_CERTS: tls.file } });
    expect((await send(proxy, ACCOUNTS)).status).toBe(200);
    expect((await openFeed(proxy)).refused).toBeUndefined();
  });

  test('a handshake that never ends is "not sent"', async () => {
    const { port } = await serveForTest(net.createServer());
    const { proxy } = await setUp({
      env: { COINBASE_API_URL: `https://127.0.0.1:${port}`, CB_PROXY_TIMEOUT: '0.3' },
    });
    expect((await send(proxy, ORDERS, { body: '{}' })).error).toBe('upstream_unreachable');
  });
});

describe('a name with two addresses', () => {
  /** Makes the name lead to `addresses`. */
  async function withAddresses(addresses, env) {
    onTestFinished(() => vi.restoreAllMocks());
    vi.spyOn(dns, 'lookup').mockImplementation((host, ...rest) => {
      const [{ all, family }, done] = [rest[0], rest.at(-1)];
      const found = (net.isIP(host) ? [host] : addresses)
        .map((address) => ({ address, family: net.isIP(address) }))
        .filter((each) => !family || each.family === family);
      process.nextTick(() =>
        all ? done(null, found) : done(null, found[0].address, found[0].family),
      );
    });
    const connect = vi.spyOn(net, 'connect');
    const setup = await setUp({
      env: ({ port }) => ({
        COINBASE_API_URL: `http://localhost:${port}`,
        CB_PROXY_CLOCK_SYNC: 'false',
        ...env,
      }),
    });
    return { ...setup, connect };
  }

  test('gives the first of them more than a second', async () => {
    const { proxy, connect } = await withAddresses(['127.0.0.1', '127.0.0.2']);
    expect((await send(proxy, ACCOUNTS)).status).toBe(200);
    expect(connect.mock.lastCall[0].autoSelectFamilyAttemptTimeout).toBeGreaterThan(2000);
  });

  test.each([
    ['4', 200],
    ['6', 502],
  ])(
    'with CB_PROXY_IP_FAMILY=%s and an IPv4 upstream, a request gets %i',
    async (family, status) => {
      const { proxy } = await withAddresses(['::1', '127.0.0.1'], { CB_PROXY_IP_FAMILY: family });
      expect((await send(proxy, ACCOUNTS)).status).toBe(status);
    },
  );
});

describe('HTTPS_PROXY', () => {
  /** The name upstream.test is never looked up: this proxy joins every tunnel to loopback. */
  async function tunnelled({
    tls = makeCertificate('DNS:upstream.test,IP:127.0.0.1'),
    host = 'upstream.test',
    status = 200,
    secure,
  } = {}) {
    const tunnels = [];
    const server = secure ? https.createServer(tls) : http.createServer();
    server.on('connect', (request, socket) => {
      tunnels.push(request);
      socket.on('error', () => {}).write(`HTTP/1.1 ${status} Status\r\n\r\n`);
      if (status === 200) {
        socket
          .pipe(net.connect(request.url.split(':')[1], '127.0.0.1').on('error', () => {}))
          .pipe(socket);
      }
    });
    const { port } = await serveForTest(server);
    const env = (upstream) => ({
      COINBASE_API_URL: `https://${host}:${upstream.port}`,
      HTTPS_PROXY: `${secure ? 'https' : 'http'}://user:p%40ss@127.0.0.1:${port}`,
      NODE_EXTRA_CA_CERTS: tls.file,
    });
    return { tunnels, ...(await setUp({ tls, env, skewMs: 600_000 })) };
  }

  test.each([false, true])(
    'carries REST, feeds and the clock (TLS to the proxy: %s)',
    async (secure) => {
      const { proxy, upstream, tunnels } = await tunnelled({ secure });
      expect((await send(proxy, ACCOUNTS)).status).toBe(200);
      expect((await openFeed(proxy)).refused).toBeUndefined();
      expect(tunnels.length).toBe(upstream.sockets.size);
      expect(tunnels[0].url).toBe(`upstream.test:${upstream.port}`);
      expect(tunnels[0].headers['proxy-authorization']).toBe(`Basic ${btoa('user:p@ss')}`);
      expect(upstream.requests[0].headers['proxy-authorization']).toBeUndefined();
    },
  );

  test('still verifies the certificate', async () => {
    const { proxy, upstream } = await tunnelled({ tls: makeCertificate() });
    expect((await send(proxy, ACCOUNTS)).message).toContain('ERR_TLS_CERT_ALTNAME_INVALID');
    expect((await openFeed(proxy)).refused.message).toContain('ERR_TLS_CERT_ALTNAME_INVALID');
    expect(upstream.requests).toEqual([]);
  });

  test('a refused tunnel is "not sent", and does not show the login', async () => {
    const { proxy } = await tunnelled({ status: 407 });
    const reply = await send(proxy, ORDERS, { body: '{}' });
    expect(reply.error).toBe('upstream_unreachable');
    expect(reply.message).toMatch(/HTTPS_PROXY.*407/);
    expect(JSON.stringify(proxy.logs) + reply.text).not.toMatch(/p(?:%40|@)ss/);
  });

  test('is bypassed for a loopback upstream', async () => {
    const { proxy, tunnels } = await tunnelled({ host: '127.0.0.1' });
    expect((await send(proxy, ACCOUNTS)).status).toBe(200);
    expect(tunnels).toEqual([]);
  });

  test.each([
    ['*', true],
    ['api.example.test', true],
    ['other.test, .Example.test', true],
    ['*.example.test', true],
    ['example.test:443', true],
    ['example.test:8443', false],
    ['ample.test', false],
    [',', false],
    [undefined, false],
  ])('NO_PROXY=%s bypasses: %s', (noProxy, bypasses) => {
    expect(bypassesProxy(new URL('https://api.example.test'), noProxy)).toBe(bypasses);
  });
});
