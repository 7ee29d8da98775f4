import type { IncomingHttpHeaders } from 'node:http';
import {
  allows,
  classify,
  ENDPOINT_CLASSES,
  METHODS,
  type Access,
} from '../../coinbase/endpoints.js';
import { findCaller, tokensRequired, type Caller } from '../../config/callers.js';
import type { Config } from '../../config/config.js';
import { isLoopback } from '../../loopback.js';
import type { Call } from '../call.js';
import { ProxyError } from '../errors.js';
import { refuseBrowsers } from './browsers.js';
import { parseTarget, notAPath } from './target.js';

export const HEALTH_PATH = '/_proxy/health';

/** Decides from the request line and headers alone whether a request may go on. */
export function admit(call: Call, config: Config): void {
  const { headers, url = '' } = call.request;
  const { settings } = config;

  refuseBrowsers(headers, url);
  if (call.method === 'CONNECT') throw notAPath(call.method);
  if (url.split('?', 1)[0] !== HEALTH_PATH) {
    // No page can know a token or reach a Unix socket, so either makes the Host irrelevant.
    if (tokensRequired(settings)) call.caller = identify(headers, config.callers);
    else if (!settings.CB_PROXY_SOCKET) checkHost(headers.host, settings.CB_PROXY_ALLOWED_HOSTS);
  }

  if (!METHODS.includes(call.method)) {
    throw new ProxyError(
      'invalid_request',
      `${call.method} is not forwarded. Use one of ${METHODS.join(', ')}.`,
    );
  }
  const { path, query } = parseTarget(url);
  // The proxy's own routes only read, whatever the method.
  const endpoint = /^\/_proxy(?:\/|$)/.test(path)
    ? 'read'
    : classify(config.destination.api.endpoints, call.method, path);
  call.target = { path, query, endpoint };
  checkAccess(ENDPOINT_CLASSES[endpoint].needs, settings.CB_PROXY_ACCESS, call.caller);
}

/** A page whose own name was rebound to this machine passes the Origin check, but not this one. */
function checkHost(host = '', allowed: readonly string[] = []): void {
  const name = host.toLowerCase().replace(/:\d*$/, '');
  if (isLoopback(name) || allowed.includes(name)) return;
  throw new ProxyError(
    'forbidden_host',
    'The Host header is not a loopback name. Use localhost, add the name to CB_PROXY_ALLOWED_HOSTS, or set a token.',
  );
}

function identify(headers: IncomingHttpHeaders, callers: readonly Caller[]): Caller {
  // An SDK may fill one of these with a dummy while the token travels in another.
  const offered = [
    headers['x-proxy-token'],
    /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1],
    headers['cb-access-key'],
    headers['x-cb-access-key'],
  ].filter((token) => typeof token === 'string');
  for (const token of offered) {
    const caller = findCaller(callers, token);
    if (caller) return caller;
  }
  throw new ProxyError(
    'invalid_token',
    `${offered.length > 0 ? 'The token is not known' : 'A token is needed'}. Send the proxy's token, not the Coinbase key, as X-Proxy-Token, Authorization: Bearer or CB-ACCESS-KEY.`,
  );
}

function checkAccess(needed: Access, ceiling: Access, caller?: Caller): void {
  const deny = (limit: string): ProxyError =>
    new ProxyError('access_denied', `This request needs ${needed} access, but ${limit}.`);
  if (!allows(ceiling, needed)) throw deny(`CB_PROXY_ACCESS is ${ceiling}. Raise it to allow this`);
  if (caller && !allows(caller.access, needed)) {
    throw deny(
      `this caller has ${caller.access}. Raise its level in CB_PROXY_CALLERS_FILE to allow this`,
    );
  }
}
