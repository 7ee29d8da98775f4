// Lets a command read one of the running proxy's own routes.
import { once } from 'node:events';
import { get, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { json as readJson } from 'node:stream/consumers';
import type { ProxyAddress } from '../config/keyless.js';

type AddressSettings = ProxyAddress['settings'];

const TIMEOUT_MS = 3000;
const LOOPBACK_FOR: Record<string, string> = {
  localhost: '127.0.0.1',
  '0.0.0.0': '127.0.0.1',
  '::': '::1',
};

export interface ProxyReply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** It is false if some other program listens at the address. */
  readonly isFromProxy: boolean;
  readonly json: unknown;
}

const hostOf = ({ CB_PROXY_HOST: host }: AddressSettings): string => LOOPBACK_FOR[host] ?? host;

export function describeAddress(settings: AddressSettings): string {
  return settings.CB_PROXY_SOCKET ?? `${hostOf(settings)} port ${settings.CB_PROXY_PORT}`;
}

/** Rejects with the system's error, or with the code ABORT_ERR if the reply takes too long. */
export async function getFromProxy(
  settings: AddressSettings,
  path: string,
  token?: string,
): Promise<ProxyReply> {
  if (!settings.CB_PROXY_SOCKET && settings.CB_PROXY_PORT === 0) {
    // Port 0 lets the proxy listen on any free port, but Node would connect to port 80.
    throw Object.assign(new Error('Port 0 is no address'), { code: 'EADDRNOTAVAIL' });
  }
  const request = get({
    socketPath: settings.CB_PROXY_SOCKET,
    host: hostOf(settings),
    port: settings.CB_PROXY_PORT,
    path,
    headers: token ? { 'x-proxy-token': token } : {},
    agent: false,
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  // From here on, a failure shows as a body that cannot be read.
  request.on('error', () => undefined);
  const { statusCode: status = 0, headers } = response;
  const isFromProxy = headers['x-proxy-request-id'] !== undefined;
  const json = isFromProxy ? await readJson(response).catch(() => undefined) : undefined;
  request.destroy();
  return { status, headers, isFromProxy, json };
}
