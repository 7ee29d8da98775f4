import { createPrivateKey, createPublicKey, sign, verify, type KeyObject } from 'node:crypto';
import { TextError } from '../../text.js';

const ED25519_PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');
/** The first bytes of DER, in hex: a sequence, then a private key's version or a public key's algorithm. */
const PRIVATE_DER = /^30(?:81..|82....|..)02010[01]/;
const PUBLIC_DER = /^30(?:81..|82....|..)30..06..2(?:a8648|b65)/;
const COPY_AGAIN = 'Copy the whole private key again, or name its file in COINBASE_API_SECRET_FILE';

/** Reads a CDP secret in any shape that it gets saved in. The decoded bytes decide its type. */
export function parsePrivateKey(text: string): KeyObject {
  const base64 = toBase64(text);
  const bytes = Buffer.from(base64, 'base64');
  const key = fromDer(bytes) ?? fromEd25519(base64, text);
  const kind = key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType ?? 'unknown';
  if (kind !== 'prime256v1' && kind !== 'ed25519') {
    throw new TextError(
      `is a key of type ${kind.replace('rsa', 'RSA')}, but Coinbase's are ECDSA on the curve P-256, or Ed25519. Use a key from the CDP portal`,
    );
  }
  // One wrong character can leave a key that parses, yet no longer matches its own public key.
  const digest = kind === 'ed25519' ? null : 'sha256';
  if (!attempt(() => verify(digest, bytes, createPublicKey(key), sign(digest, bytes, key)))) {
    throw new TextError(`is damaged: its private and public halves do not match. ${COPY_AGAIN}`);
  }
  return key;
}

/** Checks the label or the first bytes, since .env may have kept only the first line. */
export function looksLikePublicKey(text: string): boolean {
  if (/PUBLIC\s*KEY-/.test(text)) return !/PRIVATE\s*KEY-/.test(text);
  return PUBLIC_DER.test(Buffer.from(text.slice(0, 24), 'base64').toString('hex'));
}

/** A raw public key looks like a secret. It can be recognised only by deriving it from the private key. */
export function isPublicKeyOf(base64: string, privateKey: string): boolean {
  const raw = Buffer.from(base64, 'base64');
  const key =
    raw.length === 32 || raw.length === 65 ? attempt(() => parsePrivateKey(privateKey)) : undefined;
  if (!key) return false;
  return createPublicKey(key)
    .export({ format: 'der', type: 'spki' })
    .subarray(-raw.length)
    .equals(raw);
}

function toBase64(text: string): string {
  if (/BEGIN (?:ENCRYPTED|OPENSSH|CERTIFICATE)|,ENCRYPTED/.test(text)) {
    throw new TextError(
      'is an encrypted key, an SSH key or a certificate. Use the key as the CDP portal gave it',
    );
  }
  const compact = dropParameters(text.replace(/\\+[nrt]?|[\s"']+/g, ''));
  // Without the lookbehind, a run of dashes would be scanned again from each of them.
  const blocks = dropStrayNs(compact)
    .split(/(?<!-)-+(?:BEGIN|END)[A-Z]*KEY-+/)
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
  return body;
}

/** openssl writes the curve's name in a block of its own. */
function dropParameters(pem: string): string {
  return pem.replace(/(?<!-)-+BEGINECPARAMETERS-+[\w+/=]+-+ENDECPARAMETERS-{1,5}/, '');
}

/** An unquoted \n loses its backslash to the shell, which leaves an n before each line. */
function dropStrayNs(pem: string): string {
  const [, begin = '', body, end = ''] =
    /^(-+BEGIN[A-Z]*KEY-----)n(.*)n(-----END[A-Z]+-----)n?$/.exec(pem) ?? [];
  if (body === undefined) return pem;
  // An Ed25519 key on one line may have an n of its own where a PEM's line would end.
  const joined = body.length === 88 ? body : body.replace(/(.{64})n/g, '$1');
  return begin + joined + end;
}

function fromDer(key: Buffer): KeyObject | undefined {
  for (const type of ['pkcs8', 'sec1', 'pkcs1'] as const) {
    const parsed = attempt(() => createPrivateKey({ key, format: 'der', type }));
    if (parsed) return parsed;
  }
  return undefined;
}

/**
 * The portal gives the 32-byte seed followed by the public key. Some tools keep only the seed, and
 * people put either between a PEM's BEGIN and END lines for an SDK that asks for a PEM.
 */
function fromEd25519(base64: string, text: string): KeyObject {
  if (looksLikePublicKey(text)) throw new TextError('is a public key. Give the private key');
  const bytes = Buffer.from(base64, 'base64');
  // Any 32 bytes make a seed, so a piece of a real PEM must be recognised by other signs: its start is
  // DER, and its end never has the single = that 32 bytes are padded with.
  const isPieceOfPem =
    PRIVATE_DER.test(bytes.toString('hex', 0, 8)) ||
    (text.includes('-----') && bytes.length === 32 && !/^[^=]{43}=$/.test(base64));
  if (isPieceOfPem || (bytes.length !== 32 && bytes.length !== 64)) {
    throw new TextError(
      `is cut off or damaged: it is neither a whole PEM nor an Ed25519 key. ${COPY_AGAIN}`,
    );
  }
  const der = Buffer.concat([ED25519_PKCS8_PREFIX, bytes.subarray(0, 32)]);
  const key = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  const publicBytes = createPublicKey(key).export({ format: 'der', type: 'spki' }).subarray(-32);
  if (bytes.length === 64 && !publicBytes.equals(bytes.subarray(32))) {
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
