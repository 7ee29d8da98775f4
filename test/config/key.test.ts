import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { ENCODINGS, tempDir, tempFile } from '../support/files.js';
import { KINDS, makeKey, portalJson, secretPieces } from '../support/keys.js';
import { load, problemsOf } from '../support/proxy.js';
import { requestIsValid } from '../support/verify.js';

const ec = makeKey('es256');
const ed = makeKey('ed25519');
const legacy = makeKey('legacy');
const exchange = makeKey('exchange');
const pkcs8 = (key) => key.privateKey.export({ format: 'pem', type: 'pkcs8' });
const bare = (pem) => pem.replace(/-----.*\n/g, '');

function signsAs(key, config) {
  const request = { method: 'GET', host: 'h', path: '/a', query: '', body: Buffer.alloc(0) };
  const headers = config.key.signer.headers(request, Math.floor(Date.now() / 1000));
  return requestIsValid(key, { ...request, url: '/a', headers: { ...headers, host: 'h' } });
}

describe.each([
  ['SEC1', ec, ec.secret],
  ['PKCS#8', ec, pkcs8(ec)],
  ['Ed25519 PEM', ed, pkcs8(ed)],
])('%s', (_, key, pem) => {
  const SHAPES = {
    clean: pem,
    escaped: pem.replaceAll('\n', '\\n'),
    'doubly escaped': pem.replaceAll('\n', '\\\\n'),
    'escaped CRLF': pem.replaceAll('\n', '\\r\\n'),
    CRLF: pem.replaceAll('\n', '\r\n'),
    'flattened with spaces': pem.replaceAll('\n', ' '),
    'flattened with nothing': pem.replaceAll('\n', ''),
    'with the backslashes eaten': pem.replaceAll('\n', 'n'),
    indented: pem.replace(/^/gm, '    '),
    'in double quotes': `"${pem}"`,
    'escaped in double quotes': JSON.stringify(pem),
    'doubly escaped in double quotes': `"${pem.replaceAll('\n', '\\\\n')}"`,
    'escaped in single quotes': `'${pem.replaceAll('\n', '\\n')}'`,
    'without BEGIN and END': bare(pem),
    'as one line of base64': bare(pem).replaceAll('\n', ''),
    'starting on the next line': `\n${pem}`,
  };

  test.each(Object.entries(SHAPES))(
    '%s: from the environment, a file and .env',
    async (_, secret) => {
      const name = { COINBASE_API_KEY: key.name };
      expect(await signsAs(key, await load({ ...name, COINBASE_API_SECRET: secret }))).toBe(true);
      expect(
        await signsAs(key, await load({ ...name, COINBASE_API_SECRET_FILE: tempFile(secret) })),
      ).toBe(true);
      const config = await load(name, {
        envFile: `COINBASE_API_SECRET=${secret}\nCB_PROXY_ACCESS=read\n`,
      });
      expect(await signsAs(key, config)).toBe(true);
      expect(config.settings.CB_PROXY_ACCESS).toBe('read');
      expect(config.warnings).toEqual([]);
    },
  );
});

test('a PEM with the parameters block that openssl writes', async () => {
  const secret = `-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n${ec.secret}`;
  expect(await signsAs(ec, await load({ ...ec.env, COINBASE_API_SECRET: secret }))).toBe(true);
  expect(
    await signsAs(
      ec,
      await load({ COINBASE_API_KEY: ec.name }, { envFile: `COINBASE_API_SECRET=${secret}` }),
    ),
  ).toBe(true);
});

test.each(['BEGIN', 'END', 'OPENSSH'])('a key whose base64 happens to spell %s', async (word) => {
  const seed = word + randomBytes(32).toString('base64').slice(word.length);
  expect((await load({ ...ed.env, COINBASE_API_SECRET: seed })).key.signer.title).toContain(
    'Ed25519',
  );
});

test('Ed25519 as a 32-byte seed', async () => {
  const seed = Buffer.from(ed.secret, 'base64').subarray(0, 32).toString('base64');
  expect(await signsAs(ed, await load({ ...ed.env, COINBASE_API_SECRET: seed }))).toBe(true);
});

describe.each([
  [
    'name',
    ec,
    {
      name: ec.name,
      privateKey: ec.secret,
      nickname: 'bot #1',
      allowedIps: [],
      scopes: [{ a: 'b' }],
    },
  ],
  ['id', ed, { id: ed.name, privateKey: ed.secret }],
])("the portal's JSON with %s", (_, key, json) => {
  const [compact, pretty] = [JSON.stringify(json), JSON.stringify(json, null, 2)];

  test.each(
    Object.entries({
      ...ENCODINGS,
      CRLF: (text) => text.replaceAll('\n', '\r\n'),
      'UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le'),
    }),
  )('as a file in %s', async (_, encode) => {
    for (const variable of ['COINBASE_CREDENTIALS_FILE', 'COINBASE_API_SECRET_FILE']) {
      expect(await signsAs(key, await load({ [variable]: tempFile(encode(pretty)) }))).toBe(true);
    }
  });

  test.each(
    Object.entries({
      compact,
      pretty,
      'single-quoted': `'${pretty}'`,
      'double-quoted': `"${compact}"`,
      escaped: JSON.stringify(compact),
    }),
  )('pasted %s into COINBASE_API_SECRET', async (_, text) => {
    expect(await signsAs(key, await load({ COINBASE_API_SECRET: text }))).toBe(true);
    expect(
      await signsAs(
        key,
        await load({}, { envFile: `COINBASE_API_SECRET=${text}\nCB_PROXY_PORT=1` }),
      ),
    ).toBe(true);
  });
});

test.each(KINDS)('a %s key from _FILE variables, each with a trailing newline', async (kind) => {
  const key = makeKey(kind);
  const env = {
    COINBASE_API: key.api,
    COINBASE_API_KEY_FILE: tempFile(`${key.name}\n`),
    COINBASE_API_SECRET_FILE: tempFile(`${key.secret}\r\n`),
    COINBASE_API_PASSPHRASE_FILE: key.passphrase && tempFile(`${key.passphrase}\n`),
  };
  expect(await signsAs(key, await load(env))).toBe(true);
});

test.each(KINDS)("a %s key with the quotes that Docker's env file leaves in", async (kind) => {
  const key = makeKey(kind);
  const env = Object.fromEntries(
    Object.entries(key.env).map(([name, value]) => [name, value && `"${value}"`]),
  );
  expect(await signsAs(key, await load(env))).toBe(true);
});

describe('what is wrong stops the start, and shows no secret', () => {
  const secret = (text, key = ec) => ({ ...key.env, COINBASE_API_SECRET: text });
  const swapped = (key) => ({
    ...key.env,
    COINBASE_API_KEY: key.secret,
    COINBASE_API_SECRET: key.name,
  });
  const other = (...args) =>
    generateKeyPairSync(...args).privateKey.export({ format: 'pem', type: 'pkcs8' });
  const lines = ec.secret.split('\n');
  const damaged =
    ec.secret.slice(0, 50) + (ec.secret[50] === 'A' ? 'B' : 'A') + ec.secret.slice(51);

  test.each([
    [
      'a cut-off PEM',
      () => secret(lines.slice(0, 2).join('\n')),
      /^COINBASE_API_SECRET is cut off/,
    ],
    ['only the BEGIN line', () => secret(lines[0]), /^COINBASE_API_SECRET is cut off/],
    ['a PEM less a line', () => secret(lines.toSpliced(2, 1).join('\n')), /cut off or damaged/],
    ['a PEM with one wrong character', () => secret(damaged), /halves do not match/],
    ['two keys', () => secret(ec.secret + pkcs8(ed)), /more than one key/],
    [
      'a public key',
      () => secret(ec.publicKey.export({ format: 'pem', type: 'spki' })),
      /is a public key/,
    ],
    ['RSA', () => secret(other('rsa', { modulusLength: 1024 })), /type RSA/],
    ['another curve', () => secret(other('ec', { namedCurve: 'secp256k1' })), /secp256k1.*P-256/],
    [
      'an encrypted key',
      () =>
        secret(
          ec.privateKey.export({
            format: 'pem',
            type: 'pkcs8',
            cipher: 'aes-128-cbc',
            passphrase: 'x',
          }),
        ),
      /encrypted/,
    ],
    ['a cut-off Ed25519 key', () => secret(ed.secret.slice(0, 32), ed), /cut off or damaged/],
    ...KINDS.map((kind) => [
      `a swapped ${kind} key`,
      () => swapped(makeKey(kind)),
      /COINBASE_API_KEY and COINBASE_API_SECRET look swapped/,
    ]),
    [
      'a passphrase without COINBASE_API',
      () => ({ ...exchange.env, COINBASE_API: '' }),
      /^COINBASE_API_PASSPHRASE .*Set COINBASE_API/,
    ],
    [
      'an Exchange secret alone',
      () => secret(exchange.secret, legacy),
      /not an Ed25519 key.*COINBASE_API/,
    ],
    [
      'no passphrase',
      () => ({ ...exchange.env, COINBASE_API_PASSPHRASE: '' }),
      /^COINBASE_API_PASSPHRASE is not set/,
    ],
    [
      'a cut-off Exchange secret',
      () => secret(exchange.secret.slice(0, 80), exchange),
      /88 characters/,
    ],
    ['a CDP key for Exchange', () => secret(ec.secret, exchange), /holds a CDP key/],
    [
      'a CDP key called legacy',
      () => ({ ...ec.env, COINBASE_AUTH: 'legacy' }),
      /^COINBASE_AUTH is legacy/,
    ],
    [
      'a control character in the name',
      () => ({ ...ec.env, COINBASE_API_KEY: `${ec.name}\x1b[0m` }),
      /^COINBASE_API_KEY has a control character/,
    ],
    [
      'a control character in the secret',
      () => secret(`\x16${legacy.secret}`, legacy),
      /^COINBASE_API_SECRET has a control character at position 1/,
    ],
    [
      'a control character in a PEM',
      () => secret(ec.secret.replace('\n', '\x16\n')),
      /^COINBASE_API_SECRET has a control character/,
    ],
    [
      'a line break in the passphrase',
      () => ({ ...exchange.env, COINBASE_API_PASSPHRASE: 'a\nb' }),
      /control character/,
    ],
    [
      'a variable and its file',
      () => ({ ...ec.env, COINBASE_API_SECRET_FILE: tempFile(ec.secret) }),
      /are both set/,
    ],
    [
      'a key and a credentials file',
      () => ({ ...ec.env, COINBASE_CREDENTIALS_FILE: tempFile(portalJson(ec)) }),
      /only one source/,
    ],
    ['two names', () => secret(portalJson(ed)), /^COINBASE_API_KEY differs/],
    [
      'broken JSON',
      () => ({ COINBASE_API_SECRET: `{"id":"a","privateKey":x${ed.secret}}` }),
      /not valid JSON.*position 23/,
    ],
    ['JSON with no key', () => ({ COINBASE_API_SECRET: '{"name":"a"}' }), /lacks "privateKey"/],
    [
      'a missing file',
      () => ({ COINBASE_CREDENTIALS_FILE: 'no-such.json' }),
      /\(no-such.json\) that does not exist/,
    ],
    [
      'a secret in place of a path',
      () => ({ COINBASE_API_KEY: ed.name, COINBASE_API_SECRET_FILE: ed.secret }),
      /^COINBASE_API_SECRET_FILE names a file that/,
    ],
    ['a folder', () => ({ COINBASE_CREDENTIALS_FILE: tempDir() }), /is a folder/],
    ['an empty file', () => ({ COINBASE_CREDENTIALS_FILE: tempFile('\n') }), /empty file/],
    ['a huge file', () => ({ COINBASE_CREDENTIALS_FILE: tempFile(randomBytes(2e6)) }), /too large/],
    ['an endless file', () => ({ COINBASE_CREDENTIALS_FILE: '/dev/zero' }), /too large/],
    ['no name', () => ({ COINBASE_API_SECRET: ec.secret }), /^COINBASE_API_KEY is not set/],
  ])('%s', async (_, env, problem) => {
    const problems = await problemsOf(env());
    expect(problems).toEqual([expect.stringMatching(problem)]);
    for (const piece of [ec, ed, legacy, exchange].flatMap(secretPieces)) {
      expect(problems[0]).not.toContain(piece);
    }
  });

  test('no truncation of a CDP key ever loads as a legacy key', async () => {
    for (const [key, text] of [
      [ec, ec.secret],
      [ec, bare(pkcs8(ec))],
      [ed, ed.secret],
    ]) {
      for (let length = 1; length < text.length; length += 3) {
        const env = secret(text.slice(0, length), key);
        expect(
          (await problemsOf(env)).length > 0 || (await load(env)).key.signer.scheme === 'cdp',
        ).toBe(true);
      }
    }
  });
});

test("another SDK's key variable beside ours is not taken for a misspelling", async () => {
  const { warnings } = await load({ ...makeKey().env, COINBASE_SECRET: 'for the program' });
  expect(warnings).toEqual([]);
});
