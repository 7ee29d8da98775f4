import type { IncomingHttpHeaders } from 'node:http';
import { isLoopback } from '../../loopback.js';
import { ProxyError } from '../errors.js';
import type { Entry } from '../server/entry.js';

/** What browsers ask of any host that they show. No API of Coinbase's has such a path. */
const SIDE_PATHS =
  /^\/(?:favicon\.|apple-touch-icon|robots\.txt|browserconfig\.xml|\.well-known\/)/;
const SPECULATIVE = /prefetch|prerender|preview/i;

const refuse = (message: string): ProxyError => new ProxyError('forbidden_origin', message);

/** Of all that a browser sends, only the load of an address that a person typed may go on. */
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
  if ((site && destination !== 'document') || SIDE_PATHS.test(url)) {
    throw refuse(
      "This is a browser's own side request, such as for an icon. Only an address that you type is signed.",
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

/** A page whose own name was rebound to this machine passes the Origin check, but not this one. */
export function refuseRebinding(host = '', allowed: readonly string[] = []): void {
  const name = host.toLowerCase().replace(/:\d*$/, '');
  if (isLoopback(name) || allowed.includes(name)) return;
  throw new ProxyError(
    'forbidden_host',
    'The Host header is not a loopback name. Use localhost, add the name to CB_PROXY_ALLOWED_HOSTS, or set a token.',
  );
}
