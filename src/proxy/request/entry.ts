import type { IncomingMessage } from 'node:http';
import { unescape } from 'node:querystring';
import type { Duplex } from 'node:stream';

/** What a client that uses the proxy as its HTTPS_PROXY has asked for. */
export interface Proxied {
  /** The https:// origin that the client wants. It is undefined unless it is a plain host and port. */
  readonly origin: URL | undefined;
  /** The value of the Proxy-Authorization header. */
  readonly login: string | undefined;
  readonly inTunnel: boolean;
}

/** Says how a request reached the proxy: by base URL, by tunnel, or with a whole URL. */
export interface Entry {
  /** The request target, without any origin or token. */
  readonly url: string;
  /** The token in the base URL. */
  readonly token?: string;
  readonly proxied?: Proxied;
}

const TOKEN_IN_PATH = /^\/_proxy\/t\/([^/?#]*)\/?/;
const WHOLE_URL = /^https:\/\/([^/?#]*)\/?/i;
const AUTHORITY = /^(?:[\w-]+(?:\.[\w-]+)*\.?|\[[\da-f:.]+\])(?::\d{1,5})?$/i;

const tunnels = new WeakMap<Duplex, Proxied>();

/** From now on, requests on this socket carry the host and the login of the CONNECT that made it. */
export function markAsTunnel(socket: Duplex, connect: Proxied): void {
  tunnels.set(socket, { ...connect, inTunnel: true });
}

export function readEntry({ method, url = '', headers, socket }: IncomingMessage): Entry {
  const tunnel = tunnels.get(socket);
  if (tunnel || (url.startsWith('/') && method !== 'CONNECT')) return withoutToken(url, tunnel);

  const [whole, authority] = method === 'CONNECT' ? [url, url] : (WHOLE_URL.exec(url) ?? []);
  if (whole === undefined) return { url };
  const login = headers['proxy-authorization'];
  const proxied = { origin: originOf(authority), login, inTunnel: false };
  return withoutToken(`/${url.slice(whole.length)}`, proxied);
}

/** A name in capitals or with a final dot is the same host. */
export function originOf(authority = ''): URL | undefined {
  const text = `https://${authority.replace(/\.(?=(?::\d+)?$)/, '')}`;
  return AUTHORITY.test(authority) && URL.canParse(text) ? new URL(text) : undefined;
}

function withoutToken(url: string, proxied?: Proxied): Entry {
  const [prefix, token = ''] = TOKEN_IN_PATH.exec(url) ?? [];
  if (prefix === undefined) return { url, proxied };
  return { url: `/${url.slice(prefix.length)}`, token: unescape(token), proxied };
}

/** Finds the prefix in the wrong place or spelling, where what follows it may well be a token. */
export function mayHoldToken(text: string): boolean {
  return /proxy(?:[/\\]|%(?:25){0,3}(?:2f|5c)){1,8}t(?:[/\\%]|$)/i.test(text);
}
