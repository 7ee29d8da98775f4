import type { IncomingHttpHeaders } from 'node:http';
import { isLoopback } from '../../loopback.js';
import { ProxyError } from '../request/errors.js';
import type { Entry } from '../request/entry.js';

/** Browsers request these from any host that they show. No Coinbase API has such a path. */
const BROWSER_PATHS =
  /^\/(?:favicon\.|apple-touch-icon|robots\.txt|browserconfig\.xml|\.well-known\/)/;
const SPECULATIVE = /prefetch|prerender|preview/i;

const refuse = (message: string): ProxyError => new ProxyError('forbidden_origin', message);

/** The only browser request that is allowed is the one for an address that a person typed. */
export function refuseBrowsers(headers: IncomingHttpHeaders, { url, proxied }: Entry): void {
  const site = headers['sec-fetch-site'];
  // An image tag or a link sends no Origin, but the browser still says where it came from.
  if (isWebOrigin(headers, proxied !== undefined) || (site && /(?:cross|same)-site/i.test(site))) {
    throw refuse(
      'The Origin or Sec-Fetch-Site header says that a web page sent this. Call the proxy from a program, without those headers.',
    );
  }
  // A page can ask for these, and the browser then sends them as if a person had typed the address.
  const olderPurpose = headers.purpose ?? headers['x-purpose'] ?? headers['x-moz'];
  if (
    headers['sec-purpose'] !== undefined ||
    (olderPurpose && SPECULATIVE.test(String(olderPurpose)))
  ) {
    throw refuse(
      'The browser loaded this ahead of time, which a web page can ask it to do. If you typed the address, reload it.',
    );
  }
  const destination = headers['sec-fetch-dest'] ?? 'document';
  if ((site && destination !== 'document') || BROWSER_PATHS.test(url)) {
    throw refuse(
      'A browser made this request by itself, such as for an icon. Only an address that you type is signed.',
    );
  }
}

/** WebSocket libraries make up an Origin: empty, with no scheme, or `ws://`. No browser sends those. */
function isWebOrigin({ origin, host = '' }: IncomingHttpHeaders, secure: boolean): boolean {
  if (origin === undefined) return false;
  const text = secure ? origin.toLowerCase().replace(/^https:/, 'http:') : origin.toLowerCase();
  return (
    text !== `http://${host.toLowerCase()}` && /(?:^|, )null(?:,|$)|(?<!^wss?):\/\//.test(text)
  );
}

export function hostnameOf(hostHeader = ''): string {
  return hostHeader.toLowerCase().replace(/:\d*$/, '');
}

/** A page whose own name was rebound to this machine passes the Origin check, but not this one. */
export function refuseRebinding(host?: string, allowed: readonly string[] = []): void {
  const name = hostnameOf(host);
  if (isLoopback(name) || allowed.includes(name)) return;
  throw new ProxyError(
    'forbidden_host',
    'The Host header is not a loopback name. Use localhost, add the name to CB_PROXY_ALLOWED_HOSTS, or set a token.',
  );
}
