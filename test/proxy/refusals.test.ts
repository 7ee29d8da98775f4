import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { ERROR_STATUS } from '../../src/proxy/request/errors.js';
import { ACCOUNTS, ORDERS, rawPost, rawSocket, send } from '../support/client.js';
import { setUp } from '../support/proxy.js';

async function expectRefusal(code, message, path, options, env) {
  const { proxy, upstream } = await setUp({ env });
  const reply = await send(proxy, path, options);
  expect(reply.status).toEqual(ERROR_STATUS[code]);
  expect(reply.headers['x-proxy-error']).toEqual(code);
  expect(JSON.parse(reply.text)).toEqual({ error: code, message: expect.stringMatching(message) });
  await expect
    .poll(proxy.records)
    .toMatchObject([{ id: reply.headers['x-proxy-request-id'], error: code }]);
  expect(upstream.requests).toEqual([]);
}

test.each([
  ...['/a/../b', '/a/./b', '/a/.', '/a/%2e%2E/b', '/a/.%2e', '/a/..;/b', '/a/.;x/b'].map((path) => [
    path,
    /dot segment/,
  ]),
  ...['/a%2Fb', '/a%2fb', '/a%252Fb', '/a\\b', '/a%5Cb'].map((path) => [
    path,
    /backslash or an encoded slash/,
  ]),
  ['//other.test/a', /starts with \/\//],
  ['http://other.test/a', /base URL/],
  ['/a/{id}', /placeholder/],
  ['/a%zz', /not a UTF-8 escape/],
  ['/a%ff', /not a UTF-8 escape/],
  ['/a%0d%0a', /control character/],
  ['/a/%252e%252e/b', /encoded twice/],
  ['/a?b#c', /fragment/],
])('the path %s', (path, message) => expectRefusal('invalid_path', message, path));

test.each([
  ['not JSON', '{"a":1,}', /position 7 .*takes only JSON/],
  ['a form', 'a=1&b=2', /position 0/],
  ['only white space', ' \n', /ends early/],
  ['stripped of its quotes', '{side:BUY}', /position 1 .*shell quoting/],
  ['left in single quotes by cmd.exe', "'{side:BUY}'", /shell quoting/],
  ['Latin-1', Buffer.from('"é"', 'latin1'), /another encoding/],
  ['UTF-16 with no mark', Buffer.from('{}', 'utf16le'), /another encoding/],
  ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x31, 0, 0, 0]), /another encoding/],
  ['broken UTF-16', Buffer.from([0xff, 0xfe, 0x31]), /not valid UTF-16/],
  ['gzip, undeclared', gzipSync('{}'), /compressed/],
  ['declared compressed', '{}', /compressed/, { headers: { 'content-encoding': 'br' } }],
  ['a form, on a GET', 'limit=1', /in the query/, { method: 'GET' }],
  ['nested 65 deep', `${'['.repeat(65)}${']'.repeat(65)}`, /more than 64 levels/],
  ['1 MB of [', '['.repeat(1e6), /more than 64 levels/],
])('a body that is %s', (_, body, message, options) =>
  expectRefusal('invalid_body', message, ORDERS, { body, ...options }),
);

test.each(['OPTIONS', 'TRACE', 'PROPFIND'])('the method %s', (method) =>
  expectRefusal('invalid_request', /not forwarded/, ACCOUNTS, { method }),
);

test.each([
  ['GET', '/_proxy/other'],
  ['GET', '/_proxy'],
  ['POST', '/_proxy/health'],
  ['DELETE', '/_proxy/metrics'],
])('%s %s', (method, path) => expectRefusal('not_found', /own routes/, path, { method }));

describe('the body limit', () => {
  const env = { CB_PROXY_BODY_LIMIT: '10' };

  test('is exact', async () => {
    const { proxy } = await setUp({ env });
    expect((await send(proxy, ORDERS, { body: '"12345678"' })).status).toBe(200);
    expect((await send(proxy, ORDERS, { body: '"123456789"' })).status).toBe(413);
  });

  test('is told to a caller that uploads everything first', () =>
    expectRefusal(
      'body_too_large',
      /CB_PROXY_BODY_LIMIT/,
      ORDERS,
      { body: Buffer.alloc(8e6) },
      env,
    ));

  test.each([
    ['declared', rawPost(ORDERS, '', 1e9)],
    [
      'chunked',
      `POST ${ORDERS} HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\nffff\r\n${'1'.repeat(11)}`,
    ],
  ])('refuses a %s body before it has arrived', async (_, start) => {
    const { proxy } = await setUp({ env });
    const raw = rawSocket(proxy, start);
    await expect.poll(() => raw.received).toMatch(/^HTTP\/1.1 413 .*body_too_large/s);
  });
});

test.each([
  ['garbage', '\x16\x03\x01 hello', 'invalid_request'],
  ['a space in the URL', 'GET /a b HTTP/1.1\r\nHost: localhost\r\n\r\n', 'invalid_request'],
  [
    'huge headers',
    `GET / HTTP/1.1\r\nHost: localhost\r\nA: ${'a'.repeat(20_000)}\r\n\r\n`,
    'invalid_request',
  ],
  [
    'two lengths',
    'POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n{}',
    'invalid_request',
  ],
  [
    'a bad chunk',
    'POST / HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n',
    'invalid_request',
  ],
  ['trickled headers', 'POST / HTTP/1.1\r\nHost: loc', 'invalid_request'],
  ['a trickled body', rawPost(ORDERS, '{', 2), 'invalid_request'],
  [
    'CONNECT',
    'CONNECT localhost:1 HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n',
    'invalid_path',
  ],
  ['no Host', 'GET / HTTP/1.1\r\nConnection: close\r\n\r\n', 'forbidden_host'],
])("%s gets the proxy's own error, not Node's", async (_, text, code) => {
  const { proxy, upstream } = await setUp({ env: { CB_PROXY_TIMEOUT: '0.5' } });
  const [head, body] = (await rawSocket(proxy, text).closed).split('\r\n\r\n');
  expect(head).toContain(`x-proxy-error: ${code}`);
  expect(JSON.parse(body).error).toBe(code);
  await expect
    .poll(proxy.records)
    .toMatchObject([{ id: /request-id: (.*)/.exec(head)[1], error: code }]);
  expect(upstream.requests).toEqual([]);
});

test.each(['api.example.test:443', 'localhost:1', '[::1]:443'])(
  'CONNECT %s says that the proxy was used as HTTPS_PROXY',
  async (target) => {
    const { proxy } = await setUp();
    expect(
      await rawSocket(
        proxy,
        `CONNECT ${target} HTTP/1.1\r\nHost: ${target}\r\nConnection: close\r\n\r\n`,
      ).closed,
    ).toMatch(/invalid_path.*used as HTTPS_PROXY.*base URL/s);
  },
);
