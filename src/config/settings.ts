import { z } from 'zod';
import { API_NAMES } from '../coinbase/apis.js';
import { ACCESS_LEVELS } from '../coinbase/endpoints.js';
import { amounts, LIMIT_FORMATS } from './limits.js';
import {
  address,
  fee,
  feedUrl,
  flag,
  hostNames,
  ipFamily,
  logLevel,
  oneOf,
  origin,
  proxyUrl,
  rate,
  seconds,
  secret,
  socketMode,
  socketPath,
  text,
  tunnelHosts,
  whole,
  type Setting,
} from './reading/formats.js';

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
  CB_PROXY_MAX_DAILY_BUY_VALUE: LIMIT_FORMATS.max_daily_buy_value,
  CB_PROXY_MAX_DAILY_SELL_VALUE: LIMIT_FORMATS.max_daily_sell_value,
  CB_PROXY_MAX_PRICE_DEVIATION: LIMIT_FORMATS.max_price_deviation,
  CB_PROXY_MAX_ORDERS_PER_MINUTE: LIMIT_FORMATS.max_orders_per_minute,
  CB_PROXY_JOURNAL: { ...flag, default: 'false' },
  CB_PROXY_JOURNAL_DAYS: { ...whole(1, 3650), default: '30' },
  CB_PROXY_PAPER_BALANCES: { ...amounts, default: '10000 USD, 10000 USDC' },
  CB_PROXY_PAPER_MAKER_FEE: { ...fee, default: '0.5%' },
  CB_PROXY_PAPER_TAKER_FEE: { ...fee, default: '0.9%' },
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
