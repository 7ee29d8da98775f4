// Reads the key's JSON from the CDP portal.
import { isRecord, parseJson } from '../../json/parse.js';
import { listInWords, TextError } from '../../text.js';

/** The fields of the credentials JSON that Coinbase's SDKs take, by the setting each belongs in. */
const SDK_FIELDS = {
  COINBASE_API_KEY: ['accessKey', 'apiKey', 'AccessKey'],
  COINBASE_API_SECRET: ['signingKey', 'SecretKey', 'privatePemKey'],
  COINBASE_API_PASSPHRASE: ['passphrase', 'Passphrase'],
  COINBASE_SERVICE_ACCOUNT_ID: ['svcAccountId'],
};

export function parsePortalJson(text: string): { name: string; secret: string } {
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

function describeSdkJson(json: unknown): string | undefined {
  const found = Object.entries(SDK_FIELDS).flatMap(([setting, spellings]) => {
    const field = spellings.find((spelling) => isRecord(json) && spelling in json);
    return field ? [{ field, setting }] : [];
  });
  const has = (name: keyof typeof SDK_FIELDS): boolean =>
    found.some(({ setting }) => setting === name);
  if (!has('COINBASE_API_SECRET')) return undefined;
  const moves = listInWords(found.map(({ field, setting }) => `"${field}" in ${setting}`));
  const api = has('COINBASE_SERVICE_ACCOUNT_ID') ? 'prime' : 'exchange or prime';
  const choose = has('COINBASE_API_PASSPHRASE') ? `. Set COINBASE_API to ${api}` : '';
  return `holds an SDK's credentials JSON, not the CDP portal's. In its place, put ${moves}${choose}`;
}
