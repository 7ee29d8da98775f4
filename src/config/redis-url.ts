import { TextError } from '../text.js';
import type { Secret } from './secret.js';

export interface RedisAddress {
  readonly url: Secret;
  /** For rediss://, the certificates to trust in place of the usual roots. */
  readonly ca?: string[];
}

interface Parts {
  /** The host and port, which alone may be shown. */
  readonly shown: string;
  readonly tls: boolean;
  readonly host: string;
  readonly port: number;
  readonly database: number;
  readonly username: string | undefined;
  readonly password: string;
}

/** The client can read a URL too, but its errors quote it. */
export function parseRedisUrl(url: Secret): Parts {
  try {
    const { protocol, hostname, port, pathname, username, password, search, hash } = new URL(
      url.reveal(),
    );
    const isRedis = /^rediss?:$/.test(protocol) && hostname !== '';
    if (isRedis && /^(\/\d{0,9})?$/.test(pathname) && !search && !hash) {
      return {
        shown: `${hostname}:${port || 6379}`,
        tls: protocol === 'rediss:',
        host: hostname.replace(/^\[|\]$/g, ''),
        port: Number(port || 6379),
        database: Number(pathname.slice(1)),
        username: username ? decodeURIComponent(username) : undefined,
        password: decodeURIComponent(password),
      };
    }
  } catch {
    // Its message could hold the password.
  }
  throw new TextError(
    'is not a Redis URL. Write it as redis[s]://[[user]:password@]host[:port][/database], with the password percent-encoded',
  );
}
