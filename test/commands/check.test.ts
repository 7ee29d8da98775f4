import { expect, test } from 'vitest';
import { makeCertificate, tempFile } from '../support/files.js';
import { makeKey, makeToken, secretPieces } from '../support/keys.js';
import { runCli } from '../support/proxy.js';
import { startUpstream } from '../support/upstream.js';

async function check({ kind, env, ...options } = {}) {
  const key = makeKey(kind);
  const upstream = await startUpstream([key], options);
  const run = await runCli(['check'], { ...key.env, COINBASE_API_URL: upstream.url, ...env });
  for (const piece of secretPieces(key)) expect(run.stdout + run.stderr).not.toContain(piece);
  return { ...run, upstream };
}

const permitting =
  (can_transfer) =>
  ({ signedBy }, response) =>
    response
      .writeHead(signedBy ? 200 : 401)
      .end(JSON.stringify({ can_view: true, can_trade: false, can_transfer }));

test('a good key passes every line, with one signed read', async () => {
  const tls = makeCertificate();
  const { code, stdout, upstream } = await check({
    tls,
    skewMs: 600_000,
    handle: permitting(false),
    env: { NODE_EXTRA_CA_CERTS: tls.file },
  });
  expect(stdout.trim().split('\n')).toEqual(
    [
      /Settings +Advanced Trade/,
      /Key +CDP key \(ES256\)/,
      /Connection .*over IPv4.*verified/,
      /Clock .* (?:599|600)\.\d s behind/,
      /Signed read/,
      /view: yes, trade: no, transfer: no/,
    ].map((line) => expect.stringMatching(new RegExp(`^ok .*${line.source}`))),
  );
  expect([code, upstream.requests.map(({ method }) => method)]).toEqual([0, ['GET']]);
});

test.each([
  ['full', true],
  ['trade', false],
])('a key that can transfer, at %s access, is warned of: %s', async (access, warned) => {
  const { code, stdout } = await check({
    handle: permitting(true),
    env: { CB_PROXY_ACCESS: access },
  });
  expect([code, /^warn .*can transfer/m.test(stdout)]).toEqual([0, warned]);
});

test.each([
  ['exchange', '/accounts'],
  ['prime', '/v1/portfolios'],
])('%s reads %s', async (kind, url) => {
  const { code, stdout, upstream } = await check({ kind });
  expect([code, stdout, upstream.requests]).toMatchObject([
    0,
    expect.stringContaining('does not report them'),
    [{ url }],
  ]);
});

test('a refused key exits 1 with the likely causes', async () => {
  const { code, stdout } = await check({ skewMs: 600_000, env: { CB_PROXY_CLOCK_SYNC: 'off' } });
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/^warn +Clock.*\nFAIL +Signed read.*401.*\(1\) This host's clock/m),
  ]);
});

test("Exchange's refusal with 400 gets the causes, and its message is printed", async () => {
  const { code, stdout } = await check({
    kind: 'exchange',
    handle: ({ headers }, response) =>
      response
        .writeHead(400)
        .end(JSON.stringify({ message: `Invalid Passphrase ${headers['cb-access-passphrase']}` })),
  });
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/400: "Invalid Passphrase \[redacted\]".*passphrase may be wrong/),
  ]);
});

test('the Advanced Trade sandbox does not test the key, and check says so', async () => {
  expect((await check({ env: { COINBASE_SANDBOX: 'true' } })).stdout).toMatch(
    /^warn +Signed read.*did not test the key/m,
  );
});

test('the limits in force are printed, with the state folder', async () => {
  const callers = [
    { name: 'agent', token: makeToken(), access: 'trade', limits: { sides: ['buy'] } },
  ];
  const env = {
    CB_PROXY_MAX_DAILY_VALUE: 'usd 500, 450 EUR',
    CB_PROXY_CALLERS_FILE: tempFile(JSON.stringify({ callers })),
  };
  expect((await check({ env })).stdout).toMatch(
    /together: max_daily_value 500 USD, 450 EUR\n.*agent: sides BUY\nok +State +\/.*coinbase-signing-proxy\n/,
  );
});

test('a bad certificate exits 1', async () => {
  expect(await check({ tls: makeCertificate() })).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^FAIL +Connection.*certificate/m),
  });
});

test('bad settings exit 2, and nothing is sent', async () => {
  const { code, upstream } = await check({ env: { CB_PROXY_PORT: 'x' } });
  expect([code, upstream.requests, upstream.timeRequests]).toEqual([2, [], 0]);
});
