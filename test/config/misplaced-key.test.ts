import { describe, expect, test } from 'vitest';
import { tempFile } from '../support/files.js';
import { makeKey } from '../support/keys.js';
import { load, problemsOf } from '../support/proxy.js';

const ec = makeKey('es256');
const ed = makeKey('ed25519');
const prime = makeKey('prime');
const asFile = (env) => ({
  envFile: Object.entries(env)
    .map(([name, value]) => `${name}=${value}\n`)
    .join(''),
});

describe("a key under other SDKs' names", () => {
  test.each([
    ['CDP_API_KEY_ID', 'CDP_API_KEY_SECRET'],
    ['CDP_API_KEY_NAME', 'CDP_API_KEY_PRIVATE_KEY'],
    ['COINBASE_API_KEY_NAME', 'COINBASE_PRIVATE_KEY'],
    ['COINBASE_CLOUD_API_KEY_NAME', 'COINBASE_CLOUD_API_PRIVATE_KEY'],
  ])('%s and %s are named, with ours', async (name, secret) => {
    const env = { [name]: ec.name, [secret]: ec.secret };
    for (const [problem] of [await problemsOf(env), await problemsOf({}, asFile(env))]) {
      expect(problem).toBe(
        `COINBASE_API_KEY and COINBASE_API_SECRET are not set. Found ${name} and ${secret}, which the proxy does not read. ` +
          `Keep what your program needs, and also set COINBASE_API_KEY to the value of ${name} and COINBASE_API_SECRET to the value of ${secret}.`,
      );
    }
  });

  test('only the missing half is named', async () => {
    const env = {
      COINBASE_API_KEY: ed.name,
      CDP_API_KEY_ID: ed.name,
      CDP_API_KEY_SECRET: ed.secret,
    };
    expect(await problemsOf(env)).toEqual([
      expect.stringMatching(/^COINBASE_API_SECRET is not set\. Found CDP_API_KEY_SECRET, /),
    ]);
  });

  test.each(['ADV', 'EXCHANGE', 'PRIME', 'INTX'])('%s_CREDENTIALS is named', async (api) => {
    expect((await problemsOf({ [`${api}_CREDENTIALS`]: '{}' }))[0]).toContain(
      `Found ${api}_CREDENTIALS`,
    );
  });

  test('is not mentioned when empty, or when the key is set', async () => {
    expect((await problemsOf({ CDP_API_KEY_ID: '' }))[0]).not.toContain('CDP_API_KEY_ID');
    expect((await load({ ...ec.env, CDP_API_KEY_ID: ed.name })).warnings).toEqual([]);
  });
});

test.each([
  ['ECDSA', ec, 65],
  ['Ed25519', ed, 32],
])("an %s public key as the key's name", async (_, key, rawBytes) => {
  const pem = key.publicKey.export({ format: 'pem', type: 'spki' });
  const der = key.publicKey.export({ format: 'der', type: 'spki' });
  for (const name of [
    pem,
    pem.replaceAll('\n', '\\n'),
    pem.replace(/-----.*\n/g, ''),
    der.toString('base64'),
    der.subarray(-rawBytes).toString('base64'),
  ]) {
    const env = { COINBASE_API_KEY: name, COINBASE_API_SECRET: key.secret };
    for (const problems of [await problemsOf(env), await problemsOf({}, asFile(env))]) {
      expect(problems[0]).toMatch(/^COINBASE_API_KEY holds a public key.*organizations/);
      expect(problems.join()).not.toMatch(/[\w+/]{32}/);
    }
  }
});

test.each([
  [
    {
      accessKey: prime.name,
      passphrase: prime.passphrase,
      signingKey: prime.secret,
      portfolioId: 'p',
      svcAccountId: prime.account,
    },
    '"accessKey" in COINBASE_API_KEY, "signingKey" in COINBASE_API_SECRET, "passphrase" in COINBASE_API_PASSPHRASE and "svcAccountId" in COINBASE_SERVICE_ACCOUNT_ID. Set COINBASE_API to prime.',
  ],
  [
    { apiKey: prime.name, passphrase: prime.passphrase, signingKey: prime.secret },
    '"apiKey" in COINBASE_API_KEY, "signingKey" in COINBASE_API_SECRET and "passphrase" in COINBASE_API_PASSPHRASE. Set COINBASE_API to exchange or prime.',
  ],
  [
    { AccessKey: prime.name, SecretKey: prime.secret, Passphrase: prime.passphrase },
    '"AccessKey" in COINBASE_API_KEY, "SecretKey" in COINBASE_API_SECRET and "Passphrase" in COINBASE_API_PASSPHRASE. Set COINBASE_API to exchange or prime.',
  ],
  [
    { accessKey: ec.name, privatePemKey: ec.secret },
    '"accessKey" in COINBASE_API_KEY and "privatePemKey" in COINBASE_API_SECRET.',
  ],
])("an SDK's credentials JSON is told where each field goes (%#)", async (json, fix) => {
  const text = JSON.stringify(json, null, 2);
  for (const [variable, value] of [
    ['COINBASE_CREDENTIALS_FILE', tempFile(text)],
    ['COINBASE_API_SECRET_FILE', tempFile(text)],
    ['COINBASE_API_SECRET', text],
  ]) {
    expect(await problemsOf({ [variable]: value })).toEqual([
      `${variable} holds an SDK's credentials JSON, not the CDP portal's. In its place, put ${fix}`,
    ]);
  }
});
