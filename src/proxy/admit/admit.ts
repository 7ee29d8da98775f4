import { classify, METHODS } from '../../coinbase/endpoints.js';
import { tokensRequired } from '../../config/callers.js';
import type { Config } from '../../config/config.js';
import { whyNoTunnel, type Interception, type Role } from '../../config/interception.js';
import type { Call } from '../call.js';
import { ProxyError } from '../errors.js';
import { NO_TARGET } from '../findings.js';
import { CA_PATH, HEALTH_PATH, isOwnPath } from '../own-paths.js';
import { originOf } from '../server/entry.js';
import { refuseBrowsers, refuseRebinding } from './browsers.js';
import { identify } from './authenticate.js';
import { standingOf } from './authorize.js';
import { notAPath, parseTarget } from './target.js';

/** Decides from the request line and headers alone whether a request may go on. */
export function admit(call: Call, config: Config): void {
  const { entry, method } = call;
  const { headers } = call.request;
  const { settings, interception } = config;
  let role: Role | undefined;

  if (entry.proxied) {
    const { origin, inTunnel } = entry.proxied;
    if (!interception) throw notAPath(method);
    if (tokensRequired(settings)) call.caller = identify(entry, headers, config.callers);
    if (!origin) {
      throw forbiddenHost('The host is not a plain name or address, with an optional port');
    }
    role = roleOf(origin, interception);
    if (!inTunnel && (!role || method === 'CONNECT')) {
      call.target = { ...NO_TARGET, tunnelTo: origin, role };
      return;
    }
    // A request meant for one host, such as a sandbox, must not be sent to another.
    if (inTunnel && headers.host && originOf(headers.host)?.host !== origin.host) {
      throw forbiddenHost(
        'The Host header is not the host of this tunnel. Open a tunnel for each host',
      );
    }
    refuseBrowsers(headers, entry);
  } else {
    refuseBrowsers(headers, entry);
    const [path] = entry.url.split('?', 1);
    if (path !== HEALTH_PATH && path !== CA_PATH) {
      // No page can know a token or reach a Unix socket, so either makes the Host irrelevant.
      if (tokensRequired(settings)) call.caller = identify(entry, headers, config.callers);
      else if (!settings.CB_PROXY_SOCKET) {
        refuseRebinding(headers.host, settings.CB_PROXY_ALLOWED_HOSTS);
      }
    }
  }

  if (!METHODS.includes(method)) {
    throw new ProxyError(
      'invalid_request',
      `${method} is not forwarded. Use one of ${METHODS.join(', ')}.`,
    );
  }
  const { path, query } = parseTarget(entry.url);
  // The proxy's own routes only read, whatever the method.
  const endpoint = isOwnPath(path)
    ? 'read'
    : classify(config.destination.api.endpoints, method, path);
  call.target = { path, query, endpoint, role };
  standingOf(call, config);
}

const forbiddenHost = (why: string): ProxyError => new ProxyError('forbidden_host', `${why}.`);

/** Undefined for another host, to which a tunnel is allowed. */
function roleOf(origin: URL, interception: Interception): Role | undefined {
  const role = interception.hosts.get(origin.host);
  const refusal = role ? undefined : whyNoTunnel(interception, origin);
  if (refusal) throw forbiddenHost(refusal);
  return role;
}
