import { APIS, type Site } from '../coinbase/apis.js';
import { isCoinbase, isProduction, type Destination } from './destination.js';

/** What an intercepted host stands for. */
export type Role = 'rest' | 'market' | 'user';

/** Which hosts the proxy plays when it is a caller's HTTPS_PROXY, and which it only tunnels to. */
export interface Interception {
  readonly hosts: ReadonlyMap<string, Role>;
  /** Other hosts, each as `name:port`. */
  readonly tunnelsTo: readonly string[] | 'any';
  /** Nothing real is traded, so no program may get through to production. */
  readonly isTrial: boolean;
}

function rolesOf({ rest, feeds, otherFeeds = [] }: Site): [string, Role][] {
  const urls: [string | undefined, Role][] = [
    [rest, 'rest'],
    [feeds?.user, 'user'],
    // Where one host serves both, it is the market feed.
    [feeds?.market, 'market'],
    ...otherFeeds.map((url): [string, Role] => [url, 'market']),
  ];
  return urls.flatMap(([url, role]) => (url ? [[new URL(url).hostname, role]] : []));
}

const SANDBOX_HOSTS = new Set(
  Object.values(APIS).flatMap(({ sandbox }) =>
    (sandbox ? rolesOf(sandbox) : []).map(([host]) => host),
  ),
);

/** Production's names are played in the sandbox too, so that a program can be tried unchanged. */
export function planInterception(
  { api, site }: Destination,
  tunnelsTo: Interception['tunnelsTo'],
  isDemo: boolean,
): Interception {
  const hosts = new Map([api.production, site].flatMap(rolesOf));
  return { hosts, tunnelsTo, isTrial: isDemo || site !== api.production };
}

/** Says why a host that is not intercepted gets no tunnel either, if it does not. */
export function whyNoTunnel(plan: Interception, url: URL): string | undefined {
  const { hostname, port } = url;
  if (plan.hosts.has(hostname)) {
    return `${hostname} is served on port 443 only. Use https:// or wss://`;
  }
  if (SANDBOX_HOSTS.has(hostname)) {
    return `${hostname} is a sandbox that the proxy is not set up for. Set COINBASE_SANDBOX=true, and COINBASE_API to its API`;
  }
  if (plan.isTrial && isProduction(url)) {
    return `${hostname} is a production host, and the proxy is set up for a sandbox or the demo`;
  }
  if (plan.tunnelsTo === 'any' || plan.tunnelsTo.includes(`${hostname}:${port || 443}`)) {
    return undefined;
  }
  return isCoinbase(url)
    ? `${hostname} does not belong to the API in COINBASE_API. One proxy signs for one API`
    : 'The proxy does not tunnel to this host. Add it to CB_PROXY_TUNNEL_HOSTS, or to NO_PROXY in the client';
}
