import { isRecord, parseJson, TextError } from '../../text.js';
import type { Report } from '../report.js';
import type { Settings } from '../settings.js';
import { readNamedFile, readSecret, type Given } from '../sources.js';

export interface KeyParts {
  readonly name: Given;
  readonly secret: Given;
  readonly passphrase?: Given;
}

const NAME_VARIABLES = ['COINBASE_API_KEY', 'COINBASE_API_KEY_FILE'] as const;
const SECRET_VARIABLES = ['COINBASE_API_SECRET', 'COINBASE_API_SECRET_FILE'] as const;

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

/** Collects a key's parts from variables, files and the portal's JSON, without judging them. */
export function readKeyParts(settings: Settings, report: Report): KeyParts | undefined {
  let name = readSecret(settings, 'COINBASE_API_KEY', report);
  let secret = readSecret(settings, 'COINBASE_API_SECRET', report);
  const passphrase = readSecret(settings, 'COINBASE_API_PASSPHRASE', report);
  const file = readNamedFile(settings, 'COINBASE_CREDENTIALS_FILE', report);

  const rivals = [...NAME_VARIABLES, ...SECRET_VARIABLES].filter((variable) => settings[variable]);
  if (settings.COINBASE_CREDENTIALS_FILE && rivals.length > 0) {
    report.problem(
      'COINBASE_CREDENTIALS_FILE',
      `is set beside ${rivals.join(' and ')}. Keep only one source for the key`,
    );
    return undefined;
  }

  const json = file ?? (secret && /^["']*\{/.test(secret.text) ? secret : undefined);
  if (json) {
    const portal = report.attempt(json.name, () => parsePortalJson(json.text));
    if (!portal) return undefined;
    if (name && name.text !== portal.name) {
      report.problem(
        name.name,
        `differs from the key name in the JSON in ${json.name}. Keep only one`,
      );
    }
    name = { name: json.name, text: portal.name };
    secret = { name: json.name, text: portal.secret };
  }
  if (name && secret) return { name, secret, passphrase };
  if (report.blames('--env', './.env', 'COINBASE_CREDENTIALS_FILE')) return undefined;

  const noName = !name && !report.blames(...NAME_VARIABLES);
  const noSecret = !secret && !report.blames(...SECRET_VARIABLES);
  const missing = [
    ...(noName ? (['COINBASE_API_KEY'] as const) : []),
    ...(noSecret ? (['COINBASE_API_SECRET'] as const) : []),
  ];
  const seen = describeOtherVariables(missing, report.otherNames);
  if (missing[0] && seen) {
    const unset = missing.length > 1 ? 'and COINBASE_API_SECRET are not set' : 'is not set';
    report.problem(missing[0], `${unset}. ${seen}`);
  } else if (noName && noSecret) {
    report.problem(
      'COINBASE_API_KEY',
      'and COINBASE_API_SECRET are not set. Put them in .env (see .env.example), or set ' +
        "COINBASE_CREDENTIALS_FILE to the portal's JSON file. To try the proxy with no key, run " +
        '`npm run demo` or `coinbase-signing-proxy demo`',
    );
  } else if (noName) {
    report.problem('COINBASE_API_KEY', "is not set. Give the key's name or id");
  } else if (noSecret) {
    report.problem('COINBASE_API_SECRET', "is not set. Give the key's secret");
  }
  return undefined;
}

function describeOtherVariables(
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

function parsePortalJson(text: string): { name: string; secret: string } {
  // Without the lookbehinds, a run of quotes or backslashes would be scanned again from each of them.
  const repaired = text
    .replace(/^["']+|(?<!["'])["']+$/g, '')
    // Double quotes in .env turn the PEM's \n into real line breaks, which JSON does not allow.
    .replace(/(?<!\\)\\*[\r\n\t]/g, ' ');
  const quotesEscaped = /^\{\s*\\"/.test(repaired);
  let json: unknown;
  try {
    json = parseJson(quotesEscaped ? repaired.replace(/(?<!\\)\\+"/g, '"') : repaired);
  } catch (error) {
    // The line and column would be those of the repaired text.
    const fault = (error as TextError).message.replace(/ \(line.*/, '');
    throw new TextError(
      `${fault}. Use the portal's JSON unedited; in .env or a shell, put it in single quotes`,
    );
  }
  const field = (...names: string[]): string | undefined =>
    names
      .map((name) => (isRecord(json) && typeof json[name] === 'string' ? json[name].trim() : ''))
      .find(Boolean);
  const [name, secret] = [field('name', 'id'), field('privateKey', 'secret')];
  if (name && secret) return { name, secret };
  throw new TextError(
    describeSdkJson(json) ??
      `lacks ${name ? '"privateKey"' : '"name" or "id"'}. Use the JSON file from the CDP portal`,
  );
}

function describeSdkJson(json: unknown): string | undefined {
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
