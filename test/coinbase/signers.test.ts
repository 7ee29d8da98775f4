import { inspect } from 'node:util';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { describe, expect, test } from 'vitest';
import {
  cdpSigner,
  exchangeSigner,
  legacySigner,
  primeSigner,
} from '../../src/coinbase/signers.js';
import { makeKey } from '../support/keys.js';
import { messageIsValid, requestIsValid } from '../support/verify.js';

const NOW = 1700000000;
const SECRET = Buffer.from(Array.from({ length: 64 }, (_, byte) => byte)).toString('base64');
const legacy = legacySigner('name', 'example-legacy-secret');
const exchange = exchangeSigner('name', SECRET, 'phrase');
const prime = primeSigner('name', SECRET, 'phrase', 'account');

function headers(signer, method, path, query = '', body = '') {
  return signer.headers(
    { method, host: 'api.coinbase.com', path, query, body: Buffer.from(body) },
    NOW,
  );
}

// The expected values were computed with Python's hmac module.
describe('known answers', () => {
  test.each([
    [
      'GET',
      '/api/v3/brokerage/products/BTC-USD/ticker',
      '?limit=3',
      '',
      '5e32b9425428959bf971cee89dc2b5c2ea0d6761a7b70a0128d70045947fe6ea',
    ],
    [
      'POST',
      '/api/v3/brokerage/orders',
      '',
      '{"client_order_id":"é-1"}',
      '4f8ba57a86b8c088b27f1eb8097fff0f91c7b7d779cd9ab005245545af326b03',
    ],
    [
      'GET',
      '/v2/accounts',
      '?limit=2',
      '',
      '69347bf66cf5c5963a7ed1d94da55b30ef3bce8eb8ac5278a9d65bdc753c3be5',
    ],
  ])('legacy %s %s%s', (method, path, query, body, signature) => {
    expect(headers(legacy, method, path, query, body)).toEqual({
      'cb-access-key': 'name',
      'cb-access-sign': signature,
      'cb-access-timestamp': '1700000000',
    });
  });

  test.each([
    ['GET', '/orders', '?status=open', '', 'pZPTGrSfkT3y7IlU0d5lAr+PFB58dY+pM/jsgCdUE54='],
    ['POST', '/orders', '', '{"size":"1.10"}', 'HfoJn1iBW5XJqlxh/Uvu5CUynsw5qbgHLKmowAZKgSo='],
  ])('Exchange %s %s%s', (method, path, query, body, signature) => {
    expect(headers(exchange, method, path, query, body)).toEqual({
      'cb-access-key': 'name',
      'cb-access-sign': signature,
      'cb-access-timestamp': '1700000000',
      'cb-access-passphrase': 'phrase',
    });
  });

  test('Prime', () => {
    expect(headers(prime, 'GET', '/v1/portfolios', '?limit=1')).toEqual({
      'x-cb-access-key': 'name',
      'x-cb-access-signature': 'YRHwJyucirkHND058JcksZL+HPttN1+/x6AzTfOh9e4=',
      'x-cb-access-timestamp': '1700000000',
      'x-cb-access-passphrase': 'phrase',
    });
  });

  test('feeds', () => {
    const message = { type: 'subscribe', channel: 'ticker', product_ids: ['BTC-USD', 'ETH-USD'] };
    expect(legacy.feedFields(message, NOW).signature).toBe(
      '9a34d4b835a04028caca06d884d5222ecddc47311972e1e0704046bd1ed10ca5',
    );
    expect(exchange.feedFields(message, NOW).signature).toBe(
      '4w5N81jN+R8BEl+8gu26Lel0jalXF5uTezix+T8v9eY=',
    );
  });
});

test.each([
  ['es256', 'ES256'],
  ['ed25519', 'EdDSA'],
])('a %s JWT has the documented fields and a new nonce', async (kind, alg) => {
  const key = makeKey(kind);
  const signer = cdpSigner(key.name, key.privateKey);
  const [first, second] = [1, 2].map(() =>
    headers(signer, 'GET', '/v2/accounts', '?limit=2').authorization.slice(7),
  );

  expect(decodeProtectedHeader(first)).toEqual({
    alg,
    kid: key.name,
    typ: 'JWT',
    nonce: expect.stringMatching(/^[\da-f]{32}$/),
  });
  expect(decodeJwt(first)).toEqual({
    iss: 'cdp',
    sub: key.name,
    nbf: NOW - 5,
    exp: NOW + 115,
    uri: 'GET api.coinbase.com/v2/accounts',
  });
  expect(decodeProtectedHeader(second).nonce).not.toBe(decodeProtectedHeader(first).nonce);

  const request = {
    method: 'GET',
    url: '/v2/accounts',
    headers: { host: 'api.coinbase.com', authorization: `Bearer ${first}` },
  };
  expect(await requestIsValid(key, request, NOW * 1000)).toBe(true);
  expect(await requestIsValid(key, { ...request, method: 'POST' }, NOW * 1000)).toBe(false);
  expect(await messageIsValid(key, signer.feedFields({ type: 'subscribe' }, NOW), NOW * 1000)).toBe(
    true,
  );
});

test.each([
  { channel: 'POST/api/v3/brokerage/orders' },
  { channel: 'POST', product_ids: ['/v2/accounts/1/transactions'] },
  { channel: 'a', portfolio_id: 'POST/v1' },
  { channel: 'a', product_ids: 'BTC-USD' },
  { channel: ['a'] },
  {},
])('a feed signature cannot be made to cover %j', (fields) => {
  for (const signer of [legacy, prime]) {
    expect(signer.feedFields({ type: 'subscribe', ...fields }, NOW)).toBeUndefined();
  }
});

test('a signer shows no secret when inspected', () => {
  expect(inspect([legacy, exchange, prime], { depth: 9, showHidden: true })).not.toMatch(
    /example-legacy|phrase|AAECAw/,
  );
});
