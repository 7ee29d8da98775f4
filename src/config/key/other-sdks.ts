// Recognises a key that was set up for one of Coinbase's SDKs, to say what goes where.
import { isRecord } from '../../json/parse.js';

/** The variables that other SDKs read, by what they hold. The proxy never takes its key from them. */
export const OTHER_SDK_VARIABLES = {
  name: [
    'CDP_API_KEY_ID',
    'CDP_API_KEY_NAME',
    'COINBASE_API_KEY_ID',
    'COINBASE_API_KEY_NAME',
    'COINBASE_CLOUD_API_KEY_NAME',
    'COINBASE_KEY_NAME',
  ],
  secret: [
    'CDP_API_KEY_SECRET',
    'CDP_API_KEY_PRIVATE_KEY',
    'COINBASE_API_KEY_SECRET',
    'COINBASE_PRIVATE_KEY',
    'COINBASE_API_PRIVATE_KEY',
    'COINBASE_CLOUD_API_PRIVATE_KEY',
    'COINBASE_SECRET',
  ],
  passphrase: ['COINBASE_PASSPHRASE', 'COINBASE_API_PASSWORD'],
  json: ['ADV_CREDENTIALS', 'EXCHANGE_CREDENTIALS', 'PRIME_CREDENTIALS', 'INTX_CREDENTIALS'],
  keyFile: ['CDP_API_KEY_FILE', 'COINBASE_KEY_FILE'],
} as const;

const EQUIVALENTS = {
  COINBASE_API_KEY: OTHER_SDK_VARIABLES.name,
  COINBASE_API_SECRET: OTHER_SDK_VARIABLES.secret,
};

/** The fields of the credentials JSON that Coinbase's SDKs take, by the setting each belongs in. */
const SDK_FIELDS = {
  COINBASE_API_KEY: ['accessKey', 'apiKey', 'AccessKey'],
  COINBASE_API_SECRET: ['signingKey', 'SecretKey', 'privatePemKey'],
  COINBASE_API_PASSPHRASE: ['passphrase', 'Passphrase'],
  COINBASE_SERVICE_ACCOUNT_ID: ['svcAccountId'],
};
const list = (items: string[]): string => new Intl.ListFormat('en-GB').format(items);

/** The fix is never to rename a variable, because the program that reads it would then stop. */
export function describeOtherVariables(
  missing: (keyof typeof EQUIVALENTS)[],
  present: ReadonlySet<string>,
): string | undefined {
  const pairs = missing.flatMap((ours) =>
    EQUIVALENTS[ours].filter((name) => present.has(name)).map((name) => ({ name, ours })),
  );
  const seen =
    pairs.length > 0
      ? pairs.map(({ name }) => name)
      : OTHER_SDK_VARIABLES.json.filter((name) => present.has(name));
  if (seen.length === 0) return undefined;
  const fix =
    pairs.length > 0
      ? `also set ${list(pairs.map(({ name, ours }) => `${ours} to the value of ${name}`))}`
      : "also put the JSON's access key in COINBASE_API_KEY and its signing key in COINBASE_API_SECRET. " +
        'For Exchange or Prime, set COINBASE_API and COINBASE_API_PASSPHRASE too';
  return `Found ${list(seen)}, which the proxy does not read. Keep what your program needs, and ${fix}`;
}

export function describeSdkJson(json: unknown): string | undefined {
  const found = Object.entries(SDK_FIELDS).flatMap(([setting, spellings]) => {
    const field = spellings.find((spelling) => isRecord(json) && spelling in json);
    return field ? [{ field, setting }] : [];
  });
  const has = (name: keyof typeof SDK_FIELDS): boolean =>
    found.some(({ setting }) => setting === name);
  if (!has('COINBASE_API_SECRET')) return undefined;
  const moves = list(found.map(({ field, setting }) => `"${field}" in ${setting}`));
  const api = has('COINBASE_SERVICE_ACCOUNT_ID') ? 'prime' : 'exchange or prime';
  const choose = has('COINBASE_API_PASSPHRASE') ? `. Set COINBASE_API to ${api}` : '';
  return `holds an SDK's credentials JSON, not the CDP portal's. In its place, put ${moves}${choose}`;
}
