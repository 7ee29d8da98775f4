import { createHash, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { ACCESS_LEVELS, type Access } from '../coinbase/endpoints.js';
import { isRecord, parseJson, repeatsAField } from '../json/parse.js';
import { TextError } from '../text.js';
import { LIMIT_FORMATS, LimitsObject, someLimits, type Limits } from './limits.js';
import { readNamedFile, readSecret, readSettings, type Sources } from './reading/sources.js';
import { Report } from './report.js';
import type { Settings } from './settings.js';

export interface Caller {
  readonly name: string;
  readonly access: Access;
  readonly limits?: Limits;
  /** Digests have one length, which a constant-time comparison needs. */
  readonly tokenDigest: Buffer;
}

/** How a token from `generate token` starts. */
export const TOKEN_PREFIX = 'cbp_';

const FILE = 'CB_PROXY_CALLERS_FILE';
/** More than a file of the largest size can hold, unless its entries are not callers. */
const MAX_CALLERS = 20_000;
const MAX_PROBLEMS = 20;
const MIN_TOKEN_LENGTH = 16;
const TOKEN = new RegExp(`^[!-~]{${MIN_TOKEN_LENGTH},}$`);
const TOKEN_RULE = `must be ${MIN_TOKEN_LENGTH} or more ASCII characters with no space. Make one with \`openssl rand -hex 32\``;
const NAME_RULE = 'must be 1 to 64 characters of UTF-8 text with no control character';
const SHAPE =
  'must look like {"callers":[{"name":"bot","token":"...","access":"trade"}]}, with any limits in a caller\'s "limits" object';
const ACCESS_RULE = `must be one of: ${ACCESS_LEVELS.join(', ')}`;

const CallersFile = z.strictObject(
  {
    callers: z.array(
      z.strictObject(
        {
          name: z
            .string(NAME_RULE)
            .trim()
            .regex(/^[^\p{Cc}\ufffd]{1,64}$/u, NAME_RULE),
          token: z.string(TOKEN_RULE).trim().regex(TOKEN, TOKEN_RULE),
          access: z
            .string(ACCESS_RULE)
            .trim()
            .toLowerCase()
            .pipe(z.enum(ACCESS_LEVELS, ACCESS_RULE)),
          limits: LimitsObject.optional(),
        },
        'must be an object with name, token and access',
      ),
      'must be a list',
    ),
  },
  SHAPE,
);

const digest = (token: string): Buffer => createHash('sha256').update(token).digest();

/** True even when the callers file lists nobody: removing the last caller must not open the door. */
export function tokensRequired(settings: Settings): boolean {
  return Boolean(settings.CB_PROXY_TOKEN ?? settings.CB_PROXY_TOKEN_FILE ?? settings[FILE]);
}

/** Compares with every caller, so the time taken does not tell which one matched, or how nearly. */
export function findCaller(callers: readonly Caller[], token: string): Caller | undefined {
  const offered = digest(token);
  return callers.filter((caller) => timingSafeEqual(caller.tokenDigest, offered))[0];
}

/** The same caller, as the callers file now has it. */
export function currentCaller(callers: readonly Caller[], caller: Caller): Caller | undefined {
  return callers.find(({ tokenDigest }) => tokenDigest.equals(caller.tokenDigest));
}

/** Whether a caller that was admitted earlier still has its token. With no tokens, anyone has. */
export function isStillKnown(callers: readonly Caller[], caller: Caller | undefined): boolean {
  return !caller || currentCaller(callers, caller) !== undefined;
}

/**
 * With `actAs`, the result is that caller alone, under the token in CB_PROXY_TOKEN. It is empty if
 * the callers file has no such caller.
 */
export function loadCallers(settings: Settings, report: Report, actAs?: string): Caller[] {
  if (actAs === undefined) return loadAllCallers(settings, report);
  if (!settings.CB_PROXY_TOKEN) throw new Error('Acting as a caller needs a token.');
  const tokenDigest = digest(settings.CB_PROXY_TOKEN.reveal());
  return loadFileCallers(settings, report)
    .filter(({ name }) => name === actAs)
    .map((caller) => ({ ...caller, tokenDigest }));
}

/** Whether the callers file sets any order limit. A file that cannot be read may do so. */
export function callersFileHasLimits(sources: Sources): boolean {
  const report = new Report();
  const callers = loadFileCallers(readSettings(sources, report), report);
  return report.blames(FILE) || callers.some(({ limits }) => limits);
}

function loadFileCallers(settings: Settings, report: Report): Caller[] {
  const withoutToken = { ...settings, CB_PROXY_TOKEN: undefined, CB_PROXY_TOKEN_FILE: undefined };
  return loadAllCallers(withoutToken, report);
}

function loadAllCallers(settings: Settings, report: Report): Caller[] {
  const callers: Caller[] = [];
  const single = readSecret(settings, 'CB_PROXY_TOKEN', report);
  if (single) {
    if (!TOKEN.test(single.text)) report.problem(single.name, TOKEN_RULE);
    callers.push({ name: 'default', access: 'full', tokenDigest: digest(single.text) });
  }

  const file = readNamedFile(settings, FILE, report);
  const json = file && report.attempt(FILE, () => parseStrictJson(file.text));
  if (json === undefined) return callers;
  if (isRecord(json) && Array.isArray(json.callers) && json.callers.length > MAX_CALLERS) {
    report.problem(FILE, `lists more than ${MAX_CALLERS} callers. Check that it is the right file`);
    return callers;
  }
  const parsed = CallersFile.safeParse(json);
  for (const issue of parsed.error?.issues.slice(0, MAX_PROBLEMS) ?? []) {
    report.problem(FILE, describe(issue));
  }

  const names = new Set(callers.map(({ name }) => name));
  const tokens = new Set(single ? [single.text] : []);
  for (const [index, { name, token, access, limits }] of (parsed.data?.callers ?? []).entries()) {
    const repeated = tokens.has(token) ? 'token' : names.has(name) && 'name';
    names.add(name);
    tokens.add(token);
    if (repeated) {
      report.problem(FILE, `at callers[${index}] repeats a ${repeated}. Give each caller its own`);
    }
    callers.push({ name, access, limits: someLimits(limits), tokenDigest: digest(token) });
  }
  return callers;
}

/** A field given twice could quietly raise a caller's level. */
function parseStrictJson(text: string): unknown {
  let json: unknown;
  try {
    json = parseJson(text);
  } catch (error) {
    throw new TextError(`${(error as TextError).message}. It ${SHAPE}`);
  }
  if (repeatsAField(text, json)) {
    throw new TextError('has the same field twice in one object. Remove one of the two');
  }
  return json;
}

function describe(issue: z.core.$ZodIssue): string {
  const place = issue.path.length > 0 ? `at ${z.core.toDotPath(issue.path)} ` : '';
  if (issue.code !== 'unrecognized_keys') return `${place}${issue.message}`;
  if (issue.path.at(-1) === 'limits') {
    return `${place}has an unknown field. It may have: ${Object.keys(LIMIT_FORMATS).join(', ')}`;
  }
  // A field name that is long enough to be a token might be one.
  const shown = issue.keys.filter((key) => key.length < MIN_TOKEN_LENGTH && /^[\w $-]+$/.test(key));
  return `${place}has an unknown field${shown.length > 0 ? ` (${shown.slice(0, MAX_PROBLEMS).join(', ')})` : ''}. The file ${SHAPE}`;
}
