import { generateKeyPairSync, randomBytes, type KeyObject } from 'node:crypto';
import type { Signer } from './signers.js';

export interface DummyKey {
  readonly name: string;
  readonly secret: string;
  readonly passphrase?: string;
  readonly publicKey?: KeyObject;
}

const random = (bytes: number, encoding: BufferEncoding = 'hex'): string =>
  randomBytes(bytes).toString(encoding);

/** A key of the right shape for a scheme's SDKs, which Coinbase has never heard of. */
export function createDummyKey(scheme: Signer['scheme']): DummyKey {
  if (scheme === 'legacy') return { name: random(8), secret: random(16) };
  if (scheme !== 'cdp') {
    return { name: random(16), secret: random(64, 'base64'), passphrase: random(6) };
  }
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const secret = privateKey.export({ format: 'pem', type: 'sec1' }).toString();
  return { name: 'organizations/demo/apiKeys/throwaway', secret, publicKey };
}
