import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { parsePrivateKey } from '../../src/config/key/private-key.js';
import { makeKey } from '../support/keys.js';
import { load } from '../support/proxy.js';

const ec = makeKey('es256');
const ed = makeKey('ed25519');
const seed = Buffer.from(ed.secret, 'base64').subarray(0, 32).toString('base64');
const wrap = (body, label = 'EC PRIVATE KEY') =>
  `-----BEGIN ${label}-----\n${body}\n-----END ${label}-----\n`;

describe.each(['EC PRIVATE KEY', 'PRIVATE KEY'])('an Ed25519 key between %s lines', (label) => {
  test.each([
    ['64 bytes', ed.secret],
    ['64 bytes on two lines', ed.secret.replace(/.{64}/, '$&\n')],
    ['32 bytes', seed],
  ])('loads as %s', async (_, body) => {
    for (const lineEnd of ['\n', '\r\n', '\\n', ' ', '', 'n']) {
      const secret = wrap(body, label).replaceAll('\n', lineEnd);
      expect(parsePrivateKey(secret).equals(ed.privateKey)).toBe(true);
      const config = await load(
        { COINBASE_API_KEY: ed.name },
        { envFile: `COINBASE_API_SECRET=${secret}` },
      );
      expect(config.key.signer.title).toContain('Ed25519');
      expect(config.warnings).toEqual([]);
    }
  });
});

test('an n of the key is kept when the shell has eaten the backslashes', () => {
  let key;
  do key = makeKey('ed25519');
  while (key.secret[64] !== 'n');
  expect(parsePrivateKey(wrap(key.secret).replaceAll('\n', 'n')).equals(key.privateKey)).toBe(true);
});

test.each([
  ['SEC1', ec, 'sec1'],
  ['PKCS#8', ec, 'pkcs8'],
  ['Ed25519', ed, 'pkcs8'],
])('no piece of a real %s PEM passes for an Ed25519 key', (_, key, type) => {
  const der = key.privateKey.export({ format: 'der', type });
  const base64 = der.toString('base64');
  const pieces = [32, 64].map((size) => der.subarray(0, size).toString('base64'));
  for (const length of [43, 44, 45, 86, 88]) {
    for (let start = 0; start + length <= base64.length; start++) {
      pieces.push(base64.slice(start, start + length));
    }
  }
  // A piece that lost its start and also just one = of two is a well-formed seed.
  const isSeed = (piece) => /^[^=]{43}=$/.test(piece) && !piece.startsWith(base64.slice(0, 8));
  for (const piece of pieces.filter((piece) => piece !== base64 && !isSeed(piece))) {
    expect(() => parsePrivateKey(wrap(piece))).toThrow(/cut off|not an Ed25519 key/);
  }
});

test('32 bytes between PUBLIC KEY lines are not a seed', () => {
  expect(() => parsePrivateKey(wrap(seed, 'PUBLIC KEY'))).toThrow(/is a public key/);
});

test('64 wrapped bytes whose halves do not match are refused', () => {
  expect(() => parsePrivateKey(wrap(randomBytes(64).toString('base64')))).toThrow(
    /not an Ed25519 key/,
  );
});
