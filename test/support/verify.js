// Coinbase's side of each scheme, written from its documented rules: jose for JWTs, WebCrypto for HMAC.
import { jwtVerify } from 'jose';

async function hmacIsValid(secret, signature, encoding, ...parts) {
  const bytes = Buffer.from(signature ?? '', encoding);
  if (bytes.toString(encoding) !== signature) return false;
  const key = await crypto.subtle.importKey(
    'raw',
    secret,
    { name: 'HMAC', hash: 'SHA-256' },
    false,
    ['verify'],
  );
  const data = Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
  return crypto.subtle.verify('HMAC', key, bytes, data);
}

const isFresh = (timestamp, now) =>
  /^\d+$/.test(timestamp) && Math.abs(timestamp - now / 1000) <= 30;

async function jwtIsValid(key, token, uri, now) {
  try {
    const { payload, protectedHeader } = await jwtVerify(token, key.publicKey, {
      algorithms: [key.kind === 'es256' ? 'ES256' : 'EdDSA'],
      issuer: 'cdp',
      subject: key.name,
      requiredClaims: ['nbf', 'exp'],
      currentDate: new Date(now),
    });
    return (
      protectedHeader.kid === key.name &&
      /^[\da-f]{32}$/.test(protectedHeader.nonce) &&
      payload.uri === uri
    );
  } catch {
    return false;
  }
}

export async function requestIsValid(key, { method, url, headers, body }, now = Date.now()) {
  const path = url.split('?')[0];
  if (key.publicKey) {
    return jwtIsValid(
      key,
      /^Bearer (.*)/.exec(headers.authorization)?.[1],
      `${method} ${headers.host}${path}`,
      now,
    );
  }
  const header = (name) => headers[`${key.kind === 'prime' ? 'x-' : ''}cb-access-${name}`];
  const timestamp = header('timestamp');
  if (
    header('key') !== key.name ||
    header('passphrase') !== key.passphrase ||
    !isFresh(timestamp, now)
  ) {
    return false;
  }
  const [secret, signature, encoding, target] = {
    legacy: [Buffer.from(key.secret), header('sign'), 'hex', path.startsWith('/v2/') ? url : path],
    exchange: [Buffer.from(key.secret, 'base64'), header('sign'), 'base64', url],
    prime: [Buffer.from(key.secret), header('signature'), 'base64', path],
  }[key.kind];
  return hmacIsValid(secret, signature, encoding, timestamp, method, target, body);
}

export async function messageIsValid(key, message, now = Date.now()) {
  if (key.publicKey) return jwtIsValid(key, message.jwt, undefined, now);
  const { timestamp, signature, channel } = message;
  const products = message.product_ids ?? [];
  if (
    typeof timestamp !== 'string' ||
    !isFresh(timestamp, now) ||
    message.passphrase !== key.passphrase
  ) {
    return false;
  }
  if (key.kind === 'legacy') {
    const parts = [timestamp, channel, products.join(',')];
    return (
      message.api_key === key.name &&
      hmacIsValid(Buffer.from(key.secret), signature, 'hex', ...parts)
    );
  }
  if (key.kind === 'exchange') {
    const parts = [timestamp, 'GET', '/users/self/verify'];
    return (
      message.key === key.name &&
      hmacIsValid(Buffer.from(key.secret, 'base64'), signature, 'base64', ...parts)
    );
  }
  const parts = [
    channel,
    key.name,
    key.account,
    timestamp,
    message.portfolio_id ?? '',
    ...products,
  ];
  return (
    message.access_key === key.name &&
    message.api_key_id === key.account &&
    hmacIsValid(Buffer.from(key.secret), signature, 'base64', ...parts)
  );
}
