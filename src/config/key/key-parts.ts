import { isRecord, parseJson } from '../../json/parse.js';
import { TextError } from '../../text.js';
import { readNamedFile, readSecret, type SourcedText } from '../reading/sources.js';
import type { Report } from '../report.js';
import type { Settings } from '../settings.js';
import { describeOtherVariables, describeSdkJson } from './other-sdks.js';

export interface KeyParts {
  readonly name: SourcedText;
  readonly secret: SourcedText;
  readonly passphrase?: SourcedText;
}

const NAME_VARIABLES = ['COINBASE_API_KEY', 'COINBASE_API_KEY_FILE'] as const;
const SECRET_VARIABLES = ['COINBASE_API_SECRET', 'COINBASE_API_SECRET_FILE'] as const;

/** Collects a key's parts from variables, files and the portal's JSON, without validating them. */
export function readKeyParts(settings: Settings, report: Report): KeyParts | undefined {
  let name = readSecret(settings, 'COINBASE_API_KEY', report);
  let secret = readSecret(settings, 'COINBASE_API_SECRET', report);
  const passphrase = readSecret(settings, 'COINBASE_API_PASSPHRASE', report);
  const file = readNamedFile(settings, 'COINBASE_CREDENTIALS_FILE', report);

  const conflicting = [...NAME_VARIABLES, ...SECRET_VARIABLES].filter(
    (variable) => settings[variable],
  );
  if (settings.COINBASE_CREDENTIALS_FILE && conflicting.length > 0) {
    report.problem(
      'COINBASE_CREDENTIALS_FILE',
      `is set beside ${conflicting.join(' and ')}. Keep only one source for the key`,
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
  if (report.hasProblemWith('--env', './.env', 'COINBASE_CREDENTIALS_FILE')) return undefined;

  const noName = !name && !report.hasProblemWith(...NAME_VARIABLES);
  const noSecret = !secret && !report.hasProblemWith(...SECRET_VARIABLES);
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
    const reason = (error as TextError).message.replace(/ \(line.*/, '');
    throw new TextError(
      `${reason}. Use the portal's JSON unedited; in .env or a shell, put it in single quotes`,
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
