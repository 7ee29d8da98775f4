// The kinds of value that a setting can have.
import { isIP } from 'node:net';
import { z } from 'zod';
import { isLoopback } from '../../loopback.js';
import { Secret } from '../secret.js';

export interface Setting<T = unknown> {
  readonly schema: z.ZodType<T, string>;
  /** Finishes the sentence "NAME must be ...". */
  readonly expects: string;
  readonly default?: string;
  readonly secret?: true;
}

const lowerCase = z.string().toLowerCase();
const HOST_NAME = /^(?:[\w-]+(?:\.[\w-]+)*\.?|\[[\da-f:.]+\])$/;

export const text = {
  schema: z.string().regex(/^[^\p{Cc}\ufffd]+$/u),
  expects: 'one line of UTF-8 text with no control character',
};

// Keys span lines and have checks of their own, in key/ and callers.ts.
export const secret = {
  schema: z.string().transform((value) => new Secret(value)),
  expects: 'text',
  secret: true as const,
};

export const flag = {
  schema: z.stringbool(),
  expects: 'true or false (or yes or no, on or off, 1 or 0)',
};

export function oneOf<const T extends string>(values: readonly T[]): Setting<T> {
  return { schema: lowerCase.pipe(z.enum(values)), expects: `one of: ${values.join(', ')}` };
}

export function whole(min: number, max: number): Setting<number> {
  return {
    schema: z.string().regex(/^\d+$/).transform(Number).pipe(z.number().min(min).max(max)),
    expects: `a whole number from ${min} to ${max}, in digits only`,
  };
}

export function seconds(min: number): Setting<number> {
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

export const origin = url(
  ({ protocol, pathname, search }) => /^https?:$/.test(protocol) && pathname + search === '/',
  'an origin with no path or login, such as https://api.coinbase.com. Plain http: is for loopback only',
);

export const feedUrl = url(
  ({ protocol }) => /^wss?:$/.test(protocol),
  'a wss:// URL with no login. Plain ws: is for loopback only',
);

export const address = {
  schema: lowerCase
    .transform((value) => value.replace(/^\[(.*)\]$/, '$1'))
    .refine((value) => isIP(value) > 0 || (HOST_NAME.test(value) && !/^[\d.]+$/.test(value))),
  expects: 'an IP address or host name with no port, such as 127.0.0.1 or 0.0.0.0',
};

/** The value is the percentage as a decimal string, without its sign. */
export const fee = {
  schema: z
    .string()
    .regex(/^\d{1,2}(?:\.\d{1,8})?\s*%$/)
    .transform((value) => value.slice(0, -1).trim()),
  expects: 'a percentage below 100, with its % sign, such as 0.5%',
};

export const socketMode = {
  schema: z
    .string()
    .regex(/^0?[67][0-7]{2}$/)
    .transform((value) => Number.parseInt(value, 8)),
  expects: 'a file mode in octal that lets the owner read and write, such as 600 or 660',
};

export const ipFamily = {
  schema: lowerCase
    .regex(/^(?:ipv)?[46]$/)
    .transform((value): 4 | 6 => (value.endsWith('4') ? 4 : 6)),
  expects: '4 or 6',
};

const levels = oneOf(['fatal', 'error', 'warn', 'info', 'debug', 'trace', 'silent']);
/** LOG_LEVEL is often set for a Python service in the same environment, in Python's words. */
export const logLevel = {
  ...levels,
  schema: lowerCase
    .transform((value) => value.replace(/^warning$/, 'warn').replace(/^critical$/, 'fatal'))
    .pipe(levels.schema),
};

export const socketPath = {
  // The system cuts a longer path short without a word.
  schema: text.schema.refine((value) => Buffer.byteLength(value) <= 103),
  expects: 'a path of at most 103 bytes',
};

export const hostNames = {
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

export const tunnelHosts = {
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

export const rate = {
  schema: lowerCase
    .transform((value) => (value === 'off' ? '0' : value))
    .pipe(whole(0, 100_000).schema),
  expects: 'a whole number of requests a second, or off',
};

export const proxyUrl = {
  schema: z
    .string()
    .transform((value) => (value.includes('://') ? value : `http://${value}`))
    .refine((value) => /^https?:/i.test(value) && URL.canParse(value))
    .transform((value) => new Secret(value)),
  expects:
    'an http:// or https:// URL such as http://proxy.example:3128, with any login percent-encoded',
  secret: true as const,
};
