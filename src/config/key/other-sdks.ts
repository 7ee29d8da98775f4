// Recognises a key that was set up for one of Coinbase's SDKs, to say what goes where.
import { isRecord } from '../../json/parse.js';

/** Other SDKs' variables, by ours. They are not read, since they may be another program's. */
const OTHER_VARIABLES = {
  COINBASE_API_KEY: [
    'CDP_API_KEY_ID',
    'CDP_API_KEY_NAME',
    'COINBASE_API_KEY_ID',
    'COINBASE_API_KEY_NAME',
    'COINBASE_CLOUD_API_KEY_NAME',
  ],
  COINBASE_API_SECRET: [
    'CDP_API_KEY_SECRET',
    'CDP_API_KEY_PRIVATE_KEY',
    'COINBASE_API_KEY_SECRET',
    'COINBASE_PRIVATE_KEY',
    'COINBASE_API_PRIVATE_KEY',
    'COINBASE_CLOUD_API_PRIVATE_KEY',
  ],
};
const JSON_VARIABLES = [
  'ADV_CREDENTIALS',
  'EXCHANGE_CREDENTIALS',
  'PRIME_CREDENTIALS',
  'INTX_CREDENTIALS',
];

/** The fields of the credentials JSON that Coinbase's SDKs take, by the setting each belongs in. */
const SDK_FIELDS = {
  COINBASE_API_KEY: ['accessKey', 'apiKey', 'AccessKey'],
  COINBASE_API_SECRET: ['signingKey', 'SecretKey', 'privatePemKey'],
  COINBASE_API_PASSPHRASE: ['passphrase', 'Passphrase'],
  COINBASE_SERVICE_ACCOUNT_ID: ['svcAccountId'],
};
const list = (items: string[]): string => new Intl.ListFormat('en-GB').format(items);

export function describeOtherVariables(
  missing: (keyof typeof OTHER_VARIABLES)[],
  present: ReadonlySet<string>,
): string | undefined {
  const renames = missing.flatMap((ours) =>
    OTHER_VARIABLES[ours].filter((name) => present.has(name)).map((name) => ({ name, ours })),
  );
  const seen =
    renames.length > 0
      ? renames.map(({ name }) => name)
      : JSON_VARIABLES.filter((name) => present.has(name));
  if (seen.length === 0) return undefined;
  const cure =
    renames.length > 0
      ? `Rename ${list(renames.map(({ name, ours }) => `${name} to ${ours}`))}`
      : "Put the JSON's access key in COINBASE_API_KEY and its signing key in COINBASE_API_SECRET. " +
        'For Exchange or Prime, also set COINBASE_API and COINBASE_API_PASSPHRASE';
  return `Found ${list(seen)}, which the proxy does not read. ${cure}`;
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
