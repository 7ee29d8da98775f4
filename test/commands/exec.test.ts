import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ACCOUNTS, ORDERS } from '../support/client.js';
import { makeCertificate, tempDir, tempFile } from '../support/files.js';
import { makeKey, makeToken, portalJson, secretPieces } from '../support/keys.js';
import { closedPort } from '../support/ports.js';
import { arrange, runCli, spawnCli } from '../support/proxy.js';

const { PATH } = process.env;
const node = (script) => [process.execPath, '--no-warnings', '-e', script];
/** curl is told the proxy outright, so that it cannot go to the host that the URL names. */
const curl = (path) => [
  'sh',
  '-c',
  `curl -sS --noproxy '' --proxy "\${HTTPS_PROXY:?}" https://api.coinbase.com${path}`,
];

async function exec(command, options = {}) {
  const { env, ...rest } = await arrange(options);
  const home = tempDir();
  const run = spawnCli(['exec', '--', ...command], { ...env, PATH, TMPDIR: home }, home, {
    detached: true,
  });
  return Object.assign(run, rest, { home });
}

test('the program reaches Coinbase through the proxy, which says nothing and leaves nothing', async () => {
  const run = await exec(curl(ACCOUNTS));
  expect([await run.exited, run.stdout, run.stderr, readdirSync(run.home)]).toEqual([
    0,
    '{"ok":true}',
    '',
    [],
  ]);
});

test('warnings go to stderr, under the name exec', async () => {
  const run = await exec(
    node(`fetch(process.env.CB_PROXY_URL + '${ORDERS}', { method: 'POST' })`),
    { env: { CB_PROXY_ACCESS: 'read' } },
  );
  await run.exited;
  expect([
    run.stdout,
    JSON.parse(run.stderr.split('\n').find((line) => line.startsWith('{'))),
  ]).toMatchObject(['', { caller: 'exec', error: 'access_denied' }]);
});

test('stdin and flags belong to the program, and one that made no request is told of CB_PROXY_URL', async () => {
  const run = await exec(['sh', '-c', 'cat; echo "$@"; exit 7', 'sh', '--port', '--help']);
  run.child.stdin.end('in ');
  expect([await run.exited, run.stdout]).toEqual([7, 'in --port --help\n']);
  expect(run.stderr).toMatch(/no request.*CB_PROXY_URL/);
});

test.each([
  [['no-such-program'], 127, /no-such-program was not found/],
  [['SECRET=hunter2', 'sh'], 127, /^(?!.*hunter2).*not found/],
  [['/'], 126, /cannot be run/],
])('%j exits %i', async (command, code, message) => {
  const run = await exec(command);
  expect([await run.exited, run.stderr, readdirSync(run.home)]).toEqual([
    code,
    expect.stringMatching(message),
    [],
  ]);
});

test.each([[[]], [['sh', '--port', '1']], [['--port', '1', '--', 'true']]])(
  'exec %j is bad usage',
  async (args) => {
    expect((await runCli(['exec', '--demo', ...args], { PATH })).code).toBe(2);
  },
);

test.each([
  ['TERM', [null, 'SIGTERM']],
  ['KILL', [null, 'SIGKILL']],
  ['SEGV', [139, null]],
])(
  'a program that dies of SIG%s ends exec with %j, and never with a core dump',
  async (signal, ending) => {
    const run = await exec(['sh', '-c', `ulimit -c 0; kill -${signal} $$`]);
    expect([await once(run.child, 'exit'), readdirSync(run.home)]).toEqual([ending, []]);
  },
);

test.each([
  ['SIGINT', 'group'],
  ['SIGINT', 'process'],
  ['SIGTERM', 'group'],
  ['SIGTERM', 'process'],
  ['SIGUSR1', 'process'],
])('%s to the %s reaches the program once, which can still cancel', async (signal, to) => {
  const run = await exec(
    node(`let count = 0;
      process.on('${signal}', () => count++ || setTimeout(async () => {
        const reply = await fetch(process.env.CB_PROXY_URL + '${ORDERS}/batch_cancel', { method: 'POST' });
        console.log(count, reply.status);
        process.exit(3);
      }, 300));
      setTimeout(() => {}, 20000);
      console.log('ready');`),
  );
  await expect.poll(() => run.stdout).toBe('ready\n');
  process.kill(to === 'group' ? -run.child.pid : run.child.pid, signal);
  expect([await run.exited, run.stdout, run.stderr]).toEqual([3, 'ready\n1 200\n', '']);
});

describe("the program's environment", () => {
  const PRINT = node(
    `console.log(JSON.stringify({ ...process.env, bundle: fs.readFileSync(process.env.SSL_CERT_FILE, 'utf8') }))`,
  );

  test.each([[[]], [['--demo']]])(
    'holds no secret of the proxy, nor the name of its file (%j)',
    async (flags) => {
      const [key, token, other, password] = [makeKey(), makeToken(), makeToken(), makeToken()];
      const file = tempFile(portalJson(key));
      const { env } = await arrange({ key });
      const { stdout } = await runCli(['exec', ...flags, '--', ...PRINT], {
        COINBASE_API_URL: env.COINBASE_API_URL,
        COINBASE_CREDENTIALS_FILE: file,
        CB_PROXY_TOKEN: token,
        MY_KEY_FILE: file,
        CDP_API_KEY_SECRET: key.secret.replaceAll('\n', '\\n'),
        BLOB: portalJson(key),
        URL: `http://localhost/_proxy/t/${token}`,
        CB_PROXY_REDIS_URL: `redis://:${password}@127.0.0.1:${await closedPort()}`,
        REDIS_PASSWORD: password,
        CB_PROXY_CALLERS_FILE: tempFile(
          JSON.stringify({ callers: [{ name: 'ops', token: other, access: 'full' }] }),
        ),
        OPS_TOKEN: other,
        KEPT: 'yes',
      });
      for (const piece of [
        ...secretPieces(key).slice(1, 4),
        key.name,
        token,
        other,
        password,
        file,
      ]) {
        expect(stdout).not.toContain(piece);
      }
      const seen = JSON.parse(stdout);
      expect([seen.KEPT, createPrivateKey(seen.COINBASE_API_SECRET).asymmetricKeyType]).toEqual([
        'yes',
        'ec',
      ]);
    },
  );

  test('leads to the proxy, trusts what was trusted, and has a throwaway key of the right shape', async () => {
    const tls = makeCertificate();
    const env = {
      NO_PROXY: 'internal.test,.coinbase.com,com,*',
      REQUESTS_CA_BUNDLE: tempFile(`${tls.key}${tls.cert}`),
    };
    const run = await exec(PRINT, { kind: 'exchange', env });
    await run.exited;
    const seen = JSON.parse(run.stdout);
    expect(seen).toMatchObject({
      HTTPS_PROXY: expect.stringMatching(/^http:\/\/exec:\w{32,}@127\.0\.0\.1:\d+$/),
      https_proxy: seen.HTTPS_PROXY,
      NODE_USE_ENV_PROXY: '1',
      NO_PROXY: 'internal.test,localhost,127.0.0.1,::1',
      REQUESTS_CA_BUNDLE: seen.SSL_CERT_FILE,
      CURL_CA_BUNDLE: seen.SSL_CERT_FILE,
      NODE_EXTRA_CA_CERTS: seen.SSL_CERT_FILE,
      COINBASE_API_SECRET: expect.stringMatching(/^[\w+/]{86}==$/),
      COINBASE_API_PASSPHRASE: expect.any(String),
    });
    expect(seen.bundle).toContain(`${tls.cert}`);
    expect(seen.bundle.match(/BEGIN CERTIFICATE/g).length).toBeGreaterThan(50);
    for (const piece of [...secretPieces(run.key), 'PRIVATE KEY']) {
      expect(run.stdout).not.toContain(piece);
    }
  });
});

test('--demo needs no key, and says that it only plays Advanced Trade', async () => {
  const run = await runCli(['exec', '--demo', '--', ...curl(ACCOUNTS)], {
    PATH,
    COINBASE_API: 'prime',
  });
  expect([run.code, JSON.parse(run.stdout).size]).toEqual([0, 3]);
  expect(run.stderr).toContain('only plays Advanced Trade');
});
