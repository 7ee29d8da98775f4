import { parse } from 'dotenv';
import { isSettingName, SETTING_NAMES, SETTINGS, type Setting } from './settings.js';

export interface EnvFile {
  readonly values: Record<string, string>;
  /** By variable. A problem matters only if the file's value for that variable would be used. */
  readonly problems: Record<string, string>;
  readonly unreadLines: number[];
}

const ASSIGNMENT = /^\s*(?:export\s+)?([\w.-]+)\s*(?:=|:\s)(.*)$/s;
const BASE64_LINE = /^\s*[A-Za-z0-9+/]+={0,2}(?:\\+n)?\s*$/;
/** Base64 is wrapped at 64 or 76 characters, so only a line of that length is continued. */
const FULL_BASE64_LINE = /^\s*(?:[A-Za-z0-9+/]{64}|[A-Za-z0-9+/]{76})(?:\\+n)?\s*$/;

/**
 * Hands a .env file to dotenv one assignment at a time. On its own, dotenv cuts a value at a line
 * end or a `#`, and skips a line that it cannot read, all without a word.
 */
export function parseEnvFile(text: string): EnvFile {
  const file: EnvFile = { values: {}, problems: {}, unreadLines: [] };
  const lines = text.split(/\r\n?|\n/);

  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? '';
    const where = `line ${index + 1} of the .env file`;
    if (/^\s*(?:#|$)/.test(line)) continue;

    const [, name, start = ''] = ASSIGNMENT.exec(line) ?? [];
    if (name === undefined) {
      const meant = SETTING_NAMES.find((known) => new RegExp(`\\b${known}\\b`).test(line));
      if (meant) file.problems[meant] = `cannot be read on ${where}. Write it as ${meant}=value`;
      else file.unreadLines.push(index + 1);
      continue;
    }

    const rest = lines.slice(index + 1);
    const quoted = /^\s*["'`]/.test(start);
    const more = rest.slice(
      0,
      quoted ? linesToCloseQuote(start, rest) : linesOfKey(name, start, rest),
    );
    index += more.length;
    const raw = [start, ...more].join(quoted ? '\n' : ' ');
    // The portal's JSON may hold quotes and a # of its own.
    const isJson = /^\s*("?)\{.*\}\1\s*$/s.test(raw);
    const value = (isJson ? raw : (parse(`VALUE=${raw}`).VALUE ?? '')).trim();

    if (quoted && !isJson && (!isClosed(raw) || value.startsWith(raw.trim().charAt(0)))) {
      file.problems[name] =
        `has an unmatched quote on ${where}. Put one quote at each end of the value`;
    } else if (!quoted && !isJson && mayBeCut(name, raw)) {
      file.problems[name] =
        `has an unquoted # on ${where}, which would cut it short. Put the value in single quotes`;
    } else if (value && file.values[name] && file.values[name] !== value) {
      file.problems[name] =
        `is set a second time, to another value, on ${where}. Remove one of the two`;
    }
    if (value) file.values[name] = value;
  }
  return file;
}

function isClosed(raw: string): boolean {
  return /^\s*(["'`]).*\1\s*(?:#[^\n]*)?$/s.test(raw);
}

function linesToCloseQuote(start: string, rest: string[]): number {
  let raw = start;
  for (const [count, line] of rest.entries()) {
    if (isClosed(raw)) return count;
    // An open quote must not swallow a setting.
    if (isSettingName(ASSIGNMENT.exec(line)?.[1] ?? '')) return 0;
    raw += `\n${line}`;
  }
  return isClosed(raw) ? rest.length : 0;
}

/** How many more lines belong to a secret that was pasted without quotes. */
function linesOfKey(name: string, start: string, rest: string[]): number {
  if (name !== 'COINBASE_API_SECRET') return 0;
  const first = start.trim() || (rest[0]?.trim() ?? '');
  const nextSetting = rest.findIndex((line) => isSettingName(ASSIGNMENT.exec(line)?.[1] ?? ''));
  const lines = [start, ...(nextSetting < 0 ? rest : rest.slice(0, nextSetting))];

  const closing = first.startsWith('{') ? /^\}|^\s*\{.*\}\s*$|"\s*\}\s*$/ : /-----END [A-Z ]*KEY/;
  const last = /^(?:\{|-----)/.test(first) ? lines.findIndex((line) => closing.test(line)) : -1;
  if (last >= 0) return last;

  const continues = (line = ''): boolean =>
    FULL_BASE64_LINE.test(line) || /BEGIN [A-Z ]+-+\s*$/.test(line);
  let count = start.trim() === '' && continues(lines[1]) ? 1 : 0;
  while (continues(lines[count]) && BASE64_LINE.test(lines[count + 1] ?? '')) count++;
  return lines[count + 1]?.trim().startsWith('-----END') ? count + 1 : count;
}

/** `value # note` is a comment. `pass#word` may not be, nor may a passphrase's `my #1`. */
function mayBeCut(name: string, raw: string): boolean {
  const setting: Setting | undefined = isSettingName(name) ? SETTINGS[name] : undefined;
  const comment = name === 'COINBASE_API_PASSPHRASE' ? /^[^#]*\s#(?:\s|$)/ : /^[^#]*\s#/;
  return setting?.secret === true && raw.includes('#') && !comment.test(raw);
}
