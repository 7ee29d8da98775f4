// Verifies signatures by Coinbase's rules. It imports nothing from the signers, so it tests them.
import { createHmac, verify, type KeyObject } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

export type VerifyingKey =
  { name: string; publicKey: KeyObject } | { name: string; secret: string };
export type Json = Record<string, unknown>;

const HMAC_WINDOW_S = 30;

export function requestIsSigned(
  key: VerifyingKey,
  request: IncomingMessage,
  body: Buffer,
): boolean {
  const { method = '', url = '', headers } = request;
  const [path = ''] = url.split('?');
  if ('publicKey' in key) {
    const token = /^Bearer (.+)$/.exec(headers.authorization ?? '')?.[1];
    return tokenIsValid(key.name, key.publicKey, token, `${method} ${headers.host ?? ''}${path}`);
  }
  const signed = Buffer.concat([
    Buffer.from(method + (path.startsWith('/v2/') ? url : path), 'latin1'),
    body,
  ]);
  return (
    headers['cb-access-key'] === key.name &&
    macIsValid(key.secret, headers['cb-access-timestamp'], signed, headers['cb-access-sign'])
  );
}

export function messageIsSigned(key: VerifyingKey, message: Json): boolean {
  if ('publicKey' in key) return tokenIsValid(key.name, key.publicKey, message.jwt, undefined);
  const products = Array.isArray(message.product_ids) ? message.product_ids.join(',') : '';
  const signed = Buffer.from(`${String(message.channel)}${products}`);
  return (
    message.api_key === key.name &&
    macIsValid(key.secret, message.timestamp, signed, message.signature)
  );
}

function macIsValid(
  secret: string,
  timestamp: unknown,
  signed: Buffer,
  signature: unknown,
): boolean {
  return (
    typeof timestamp === 'string' &&
    Math.abs(Date.now() / 1000 - Number(timestamp)) <= HMAC_WINDOW_S &&
    createHmac('sha256', secret).update(timestamp).update(signed).digest('hex') === signature
  );
}

function tokenIsValid(
  name: string,
  key: KeyObject,
  token: unknown,
  uri: string | undefined,
): boolean {
  const [head = '', body = '', signature = ''] = typeof token === 'string' ? token.split('.') : [];
  const [header, claims] = [head, body].map((part) => parseObject(Buffer.from(part, 'base64url')));
  const now = Date.now() / 1000;
  return (
    header?.alg === 'ES256' &&
    header.kid === name &&
    typeof header.nonce === 'string' &&
    claims?.iss === 'cdp' &&
    claims.sub === name &&
    claims.uri === uri &&
    Number(claims.nbf) <= now &&
    now < Number(claims.exp) &&
    verify(
      'sha256',
      Buffer.from(`${head}.${body}`),
      { key, dsaEncoding: 'ieee-p1363' },
      Buffer.from(signature, 'base64url'),
    )
  );
}

/** Anything but a JSON object counts as an empty one. */
export function parseObject(bytes: Buffer): Json {
  try {
    return { ...(JSON.parse(bytes.toString()) as Json) };
  } catch {
    return {};
  }
}
