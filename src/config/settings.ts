import { isIP } from 'node:net';
import { z } from 'zod';
import { API_NAMES } from '../coinbase/apis.js';
import { ACCESS_LEVELS } from '../coinbase/endpoints.js';
import { isLoopback } from '../loopback.js';
import { LIMIT_FORMATS } from './limits.js';
import { Secret } from './secret.js';

export interface Setting<T = unknown> {
  readonly schema: z.ZodType<T, string>;
  /** Finishes the sentence "NAME must be ...". */
  readonly expects: string;
  readonly default?: string;
  readonly secret?: true;
}

const lowerCase = z.string().toLowerCase();
const HOST_NAME = /^(?:[\w-]+(?:\.[\w-]+)*\.?|\[[\da-f:.]+\])$/;

const text = {
  schema: z.string().regex(/^[^\p{Cc}\ufffd]+$/u),
  expects: 'one line of UTF-8 text with no control character',
};

// Keys span lines and have checks of their own, in key.ts and callers.ts.
const secret = {
  schema: z.string().transform((value) => new Secret(value)),
  expects: 'text',
  secret: true as const,
};

const flag = {
  schema: z.stringbool(),
  expects: 'true or false (or yes or no, on or off, 1 or 0)',
};

function oneOf<const T extends string>(values: readonly T[]): Setting<T> {
  return { schema: lowerCase.pipe(z.enum(values)), expects: `one of: ${values.join(', ')}` };
}

function whole(min: number, max: number): Setting<number> {
  return {
    schema: z.string().regex(/^\d+$/).transform(Number).pipe(z.number().min(min).max(max)),
    expects: `a whole number from ${min} to ${max}, in digits only`,
  };
}

function seconds(min: number): Setting<number> {
  return {
    schema: z
      .string()
      .regex(/^(?:\d+|\d*\.\d+)$/)
      .transform(Number)
      .pipe(z.number().min(min).max(3600)),
    expects: `a number of seconds from ${min} to 3600, such as 2 or 0.5, with no unit`,
  };
}

function url(accepts: (url: URL) => boolean, expects: string): Setting<URL> {
  const safe = ({ protocol, hostname, username, password, hash }: URL): boolean =>
    (protocol === 'https:' || protocol === 'wss:' || isLoopback(hostname)) &&
    !(username || password || hash);
  return {
    schema: z
      .string()
      .refine((value) => URL.canParse(value))
      .transform((value) => new URL(value))
      .refine((value) => accepts(value) && safe(value)),
    expects,
  };
}

const origin = url(
  ({ protocol, pathname, search }) => /^https?:$/.test(protocol) && pathname + search === '/',
  'an origin with no path or login, such as https://api.coinbase.com. Plain http: is for loopback only',
);

const feedUrl = url(
  ({ protocol }) => /^wss?:$/.test(protocol),
  'a wss:// URL with no login. Plain ws: is for loopback only',
);

const address = {
  schema: lowerCase
    .transform((value) => value.replace(/^\[(.*)\]$/, '$1'))
    .refine((value) => isIP(value) > 0 || (HOST_NAME.test(value) && !/^[\d.]+$/.test(value))),
  expects: 'an IP address or host name with no port, such as 127.0.0.1 or 0.0.0.0',
};

const socketMode = {
  schema: z
    .string()
    .regex(/^0?[67][0-7]{2}$/)
    .transform((value) => Number.parseInt(value, 8)),
  expects: 'a file mode in octal that lets the owner read and write, such as 600 or 660',
};

const ipFamily = {
  schema: lowerCase
    .regex(/^(?:ipv)?[46]$/)
    .transform((value): 4 | 6 => (value.endsWith('4') ? 4 : 6)),
  expects: '4 or 6',
};

const levels = oneOf(['fatal', 'error', 'warn', 'info', 'debug', 'trace', 'silent']);
/** LOG_LEVEL is often set for a Python service in the same environment, in Python's words. */
const logLevel = {
  ...levels,
  schema: lowerCase
    .transform((value) => value.replace(/^warning$/, 'warn').replace(/^critical$/, 'fatal'))
    .pipe(levels.schema),
};

const socketPath = {
  // The system cuts a longer path short without a word.
  schema: text.schema.refine((value) => Buffer.byteLength(value) <= 103),
  expects: 'a path of at most 103 bytes',
};

const hostNames = {
  schema: lowerCase
    .transform((list) =>
      list
        .split(/[\s,]+/)
        .filter(Boolean)
        .map((host) => host.replace(/:\d+$/, '')),
    )
    .refine((hosts) => hosts.every((host) => HOST_NAME.test(host))),
  expects: 'host names between commas, with no scheme or wildcard, such as cb-proxy,proxy.internal',
};

const tunnelHosts = {
  schema: lowerCase
    .transform((list) =>
      list
        .split(/[\s,]+/)
        .filter(Boolean)
        .map((host) => host.replace(/\.?(:\d+)?$/, (_, port = ':443') => port as string)),
    )
    .refine((hosts) =>
      hosts.every(
        (host) => HOST_NAME.test(host.replace(/:[1-9]\d*$/, '')) && URL.canParse(`https://${host}`),
      ),
    ),
  expects:
    'names or name:port between commas, with no scheme or wildcard, such as hooks.example.com,db.internal:8443',
};

const rate = {
  schema: lowerCase
    .transform((value) => (value === 'off' ? '0' : value))
    .pipe(whole(0, 100_000).schema),
  expects: 'a whole number of requests a second, or off',
};

const proxyUrl = {
  schema: z
    .string()
    .transform((value) => (value.includes('://') ? value : `http://${value}`))
    .refine((value) => /^https?:/i.test(value) && URL.canParse(value))
    .transform((value) => new Secret(value)),
  expects:
    'an http:// or https:// URL such as http://proxy.example:3128, with any login percent-encoded',
  secret: true as const,
};

/** Every setting, defined once. A test keeps .env.example and docs/settings.md in step with it. */
export const SETTINGS = {
  COINBASE_API_KEY: secret,
  COINBASE_API_KEY_FILE: text,
  COINBASE_API_SECRET: secret,
  COINBASE_API_SECRET_FILE: text,
  COINBASE_API_PASSPHRASE: secret,
  COINBASE_API_PASSPHRASE_FILE: text,
  COINBASE_CREDENTIALS_FILE: text,
  COINBASE_SERVICE_ACCOUNT_ID: {
    schema: z.string().regex(/^[\w-]+$/),
    expects: 'an id of letters, digits and dashes',
  },
  COINBASE_API: { ...oneOf(API_NAMES), default: 'advanced' },
  COINBASE_AUTH: oneOf(['cdp', 'legacy']),
  COINBASE_SANDBOX: { ...flag, default: 'false' },
  COINBASE_API_URL: origin,
  COINBASE_WS_URL: feedUrl,
  COINBASE_WS_USER_URL: feedUrl,
  CB_PROXY_HOST: { ...address, default: 'localhost' },
  CB_PROXY_PORT: { ...whole(0, 65535), default: '8787' },
  CB_PROXY_SOCKET: socketPath,
  CB_PROXY_SOCKET_MODE: { ...socketMode, default: '600' },
  CB_PROXY_ALLOWED_HOSTS: hostNames,
  CB_PROXY_TOKEN: secret,
  CB_PROXY_TOKEN_FILE: text,
  CB_PROXY_CALLERS_FILE: text,
  CB_PROXY_ALLOW_ANONYMOUS: { ...flag, default: 'false' },
  CB_PROXY_INTERCEPT: { ...flag, default: 'false' },
  CB_PROXY_TUNNEL_HOSTS: tunnelHosts,
  CB_PROXY_STATE_DIR: text,
  CB_PROXY_ACCESS: { ...oneOf(ACCESS_LEVELS), default: 'full' },
  CB_PROXY_PRODUCTS: LIMIT_FORMATS.products,
  CB_PROXY_SIDES: LIMIT_FORMATS.sides,
  CB_PROXY_MAX_ORDER_VALUE: LIMIT_FORMATS.max_order_value,
  CB_PROXY_MAX_DAILY_VALUE: LIMIT_FORMATS.max_daily_value,
  CB_PROXY_MAX_PRICE_DEVIATION: LIMIT_FORMATS.max_price_deviation,
  CB_PROXY_MAX_ORDERS_PER_MINUTE: LIMIT_FORMATS.max_orders_per_minute,
  CB_PROXY_REDIS_URL: secret,
  CB_PROXY_REDIS_URL_FILE: text,
  CB_PROXY_REDIS_PREFIX: {
    schema: z.string().regex(/^[\w.:-]{1,64}$/),
    expects: 'at most 64 letters, digits and _.:-',
    default: 'cb-proxy',
  },
  CB_PROXY_RATE_LIMIT: { ...rate, default: 'off' },
  CB_PROXY_QUEUE_TIMEOUT: { ...seconds(0), default: '2' },
  CB_PROXY_TIMEOUT: { ...seconds(0.01), default: '30' },
  CB_PROXY_BODY_LIMIT: { ...whole(1, 256 * 1024 * 1024), default: '1048576' },
  CB_PROXY_CLOCK_SYNC: { ...flag, default: 'true' },
  CB_PROXY_SHUTDOWN_DELAY: { ...seconds(0), default: '0' },
  LOG_LEVEL: { ...logLevel, default: 'info' },
  CB_PROXY_IP_FAMILY: ipFamily,
  HTTPS_PROXY: proxyUrl,
  NO_PROXY: text,
  NODE_EXTRA_CA_CERTS: text,
} satisfies Record<string, Setting>;

export type SettingName = keyof typeof SETTINGS;
export const SETTING_NAMES = Object.keys(SETTINGS) as SettingName[];

export function isSettingName(name: string): name is SettingName {
  return Object.hasOwn(SETTINGS, name);
}

export type Settings = {
  readonly [Name in SettingName]:
    | z.output<(typeof SETTINGS)[Name]['schema']>
    | ((typeof SETTINGS)[Name] extends { default: string } ? never : undefined);
};
