import { createPrivateKey, createPublicKey, sign, verify, type KeyObject } from 'node:crypto';
import { TextError } from '../../text.js';

const ED25519_PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');
const COPY_AGAIN = 'Copy the whole private key again, or name its file in COINBASE_API_SECRET_FILE';

/** Reads a CDP secret in any shape that it gets saved in. The decoded bytes decide its type. */
export function parsePrivateKey(text: string): KeyObject {
  const bytes = decode(text);
  const key = fromDer(bytes) ?? fromEd25519Bytes(bytes, text);
  const kind = key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType ?? 'unknown';
  if (kind !== 'prime256v1' && kind !== 'ed25519') {
    throw new TextError(
      `is a key of type ${kind.replace('rsa', 'RSA')}, but Coinbase's are ECDSA on the curve P-256, or Ed25519. Use a key from the CDP portal`,
    );
  }
  // One wrong character can leave a key that parses, yet no longer matches its own public half.
  const digest = kind === 'ed25519' ? null : 'sha256';
  if (!attempt(() => verify(digest, bytes, createPublicKey(key), sign(digest, bytes, key)))) {
    throw new TextError(`is damaged: its private and public halves do not match. ${COPY_AGAIN}`);
  }
  return key;
}

function decode(text: string): Buffer {
  if (/BEGIN (?:ENCRYPTED|OPENSSH|CERTIFICATE)|,ENCRYPTED/.test(text)) {
    throw new TextError(
      'is an encrypted key, an SSH key or a certificate. Use the key as the CDP portal gave it',
    );
  }
  const blocks = text
    .replace(/-+BEGIN\s*EC\s*PARAMETERS.*?END\s*EC\s*PARAMETERS-+/s, '')
    .replace(/\\+[nrt]|[\s"'\\]/g, '')
    // An unquoted \n loses its backslash to the shell, which leaves an n before each line.
    .replace(
      /(?<=KEY-----)n(M.*)n(-----END[A-Z]+-----)n?$/,
      (_all, body: string, end: string) => body.replace(/(.{64})n/g, '$1') + end,
    )
    .split(/-+(?:BEGIN|END)[A-Z]*KEY-+/)
    .filter(Boolean);
  const [body = ''] = blocks;
  if (blocks.length > 1) {
    throw new TextError('holds more than one key, or other text too. Keep only the private key');
  }
  if (body === '' || body.includes('-----')) {
    throw new TextError(`is cut off: the PEM is not whole. ${COPY_AGAIN}`);
  }
  if (!/^[\w+/-]+=*$/.test(body)) {
    const kind = /\p{Cc}/u.test(body) ? 'a control character' : 'a character';
    throw new TextError(`has ${kind} that does not belong in a CDP private key. ${COPY_AGAIN}`);
  }
  return Buffer.from(body, 'base64');
}

function fromDer(key: Buffer): KeyObject | undefined {
  for (const type of ['pkcs8', 'sec1', 'pkcs1'] as const) {
    const parsed = attempt(() => createPrivateKey({ key, format: 'der', type }));
    if (parsed) return parsed;
  }
  if (attempt(() => createPublicKey({ key, format: 'der', type: 'spki' }))) {
    throw new TextError('is a public key. Give the private key');
  }
  return undefined;
}

/** The portal gives the 32-byte seed followed by the public key. Some tools keep only the seed. */
function fromEd25519Bytes(bytes: Buffer, text: string): KeyObject {
  // The start of a PEM can be 32 or 64 bytes long too.
  const isPem = /-----|^\W*(?:MHcCAQEE|MIG[A-Z]AgEA|MC4CAQAw|MEECAQAw)/.test(text);
  if (isPem || (bytes.length !== 32 && bytes.length !== 64)) {
    throw new TextError(
      `is cut off or damaged: it is neither a whole PEM nor an Ed25519 key. ${COPY_AGAIN}`,
    );
  }
  const der = Buffer.concat([ED25519_PKCS8_PREFIX, bytes.subarray(0, 32)]);
  const key = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  const publicHalf = createPublicKey(key).export({ format: 'der', type: 'spki' }).subarray(-32);
  if (bytes.length === 64 && !publicHalf.equals(bytes.subarray(32))) {
    throw new TextError(
      'is 64 bytes but not an Ed25519 key. For an Exchange or Prime key, set COINBASE_API and COINBASE_API_PASSPHRASE. Otherwise copy the key again',
    );
  }
  return key;
}

/** OpenSSL's messages say nothing that a person could act on. */
function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
