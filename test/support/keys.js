import { generateKeyPairSync, randomBytes, randomUUID } from 'node:crypto';

export const KINDS = ['legacy', 'es256', 'ed25519', 'exchange', 'prime'];

const random = (bytes, encoding) => randomBytes(bytes).toString(encoding);

const MAKERS = {
  legacy: () => ({ name: random(8, 'hex'), secret: random(16, 'hex') }),
  es256() {
    const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const secret = pair.privateKey.export({ format: 'pem', type: 'sec1' });
    return { ...pair, name: `organizations/${randomUUID()}/apiKeys/${randomUUID()}`, secret };
  },
  ed25519() {
    const pair = generateKeyPairSync('ed25519');
    const seed = pair.privateKey.export({ format: 'der', type: 'pkcs8' }).subarray(-32);
    const point = pair.publicKey.export({ format: 'der', type: 'spki' }).subarray(-32);
    return { ...pair, name: randomUUID(), secret: Buffer.concat([seed, point]).toString('base64') };
  },
  exchange: () => ({
    api: 'exchange',
    name: random(16, 'hex'),
    secret: random(64, 'base64'),
    passphrase: `p<&"/${random(6, 'hex')}`,
  }),
  prime: () => ({
    api: 'prime',
    name: random(16, 'hex'),
    secret: random(32, 'base64'),
    passphrase: random(6, 'hex'),
    account: randomUUID(),
  }),
};

/** A new key, with the variables that give it to the proxy. */
export function makeKey(kind = 'es256') {
  const key = { kind, ...MAKERS[kind]() };
  const env = {
    COINBASE_API: key.api,
    COINBASE_API_KEY: key.name,
    COINBASE_API_SECRET: key.secret,
    COINBASE_API_PASSPHRASE: key.passphrase,
    COINBASE_SERVICE_ACCOUNT_ID: key.account,
  };
  return { ...key, env };
}

export const portalJson = (key) =>
  JSON.stringify({ name: key.name, privateKey: key.secret }, null, 2);

/** Pieces of a key's secrets, any one of which would be a leak. */
export function secretPieces({ secret, passphrase }) {
  const pieces = secret.replace(/-----[A-Z ]+-----/g, '').match(/[\w+/]{12}/g) ?? [];
  return passphrase ? [...pieces, passphrase.slice(-12)] : pieces;
}

export const makeToken = () => random(16, 'hex');
