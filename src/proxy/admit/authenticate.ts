import type { IncomingHttpHeaders } from 'node:http';
import { unescape } from 'node:querystring';
import { findCaller, type Caller } from '../../config/callers.js';
import { ProxyError } from '../errors.js';
import type { Entry } from '../server/entry.js';

/** Finds the caller by its token, wherever that travels. */
export function identify(
  { token, proxied }: Entry,
  headers: IncomingHttpHeaders,
  callers: readonly Caller[],
): Caller {
  // A wrong token in the URL settles it: the path may start with the rest of that token.
  const offered = proxied
    ? inLogin(proxied.login)
    : token === undefined
      ? inHeaders(headers)
      : [token];
  for (const each of offered) {
    const caller = findCaller(callers, each);
    if (caller) return caller;
  }

  const fault = offered.length > 0 ? 'The token is not known' : 'A token is needed';
  if (proxied) {
    throw new ProxyError(
      'invalid_token',
      `${fault}. Put the proxy's token in the client's HTTPS_PROXY, percent-encoded, as in http://bot:TOKEN@localhost:8787.`,
      { status: proxied.inTunnel ? 401 : 407 },
    );
  }
  throw new ProxyError(
    'invalid_token',
    token === undefined
      ? `${fault}. Send the proxy's token, not the Coinbase key, as X-Proxy-Token, Authorization: Bearer or CB-ACCESS-KEY, or end the base URL with /_proxy/t/TOKEN.`
      : `${fault}. Percent-encode the token in the base URL, and put a slash between it and the path.`,
  );
}

/** An SDK may fill one of these with a dummy while the token travels in another. */
function inHeaders(headers: IncomingHttpHeaders): string[] {
  return [
    headers['x-proxy-token'],
    /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1],
    headers['cb-access-key'],
    headers['x-cb-access-key'],
  ].filter((token) => typeof token === 'string');
}

/** The token is the user or the password. It may hold a colon, and some clients leave it encoded. */
function inLogin(login = ''): string[] {
  const encoded = /^Basic +(\S+)$/i.exec(login)?.[1];
  if (encoded === undefined) return [];
  const pair = Buffer.from(encoded, 'base64').toString();
  const user = pair.replace(/:[^:]*$/, '');
  const password = pair.slice(pair.indexOf(':') + 1);
  return [password, user].flatMap((token) => [token, unescape(token)]);
}
