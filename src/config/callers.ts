import { createHash, timingSafeEqual } from 'node:crypto';
import type { Access } from '../coinbase/endpoints.js';
import type { CallerEntry } from './callers-file.js';
import type { Limits } from './limits.js';
import { token as tokenFormat } from './reading/formats.js';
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

const digest = (token: string): Buffer => createHash('sha256').update(token).digest();

/** True even if the callers file is empty, since removing the last caller must not let everyone in. */
export function tokensRequired(settings: Settings): boolean {
  return Boolean(settings.CB_PROXY_TOKEN ?? settings.CB_PROXY_TOKEN_FILE ?? settings[FILE]);
}

/** Compares with every caller, so the time taken does not tell which one matched, or how nearly. */
export function findCaller(callers: readonly Caller[], token: string): Caller | undefined {
  const offered = digest(token);
  return callers.filter((caller) => timingSafeEqual(caller.tokenDigest, offered))[0];
}

/** Returns the same caller as the callers file now defines it, or undefined if it was removed. */
export function currentCaller(callers: readonly Caller[], caller: Caller): Caller | undefined {
  return callers.find(({ tokenDigest }) => tokenDigest.equals(caller.tokenDigest));
}

/** Whether a caller that was admitted earlier still has its token. Always true if tokens are off. */
export function isStillKnown(callers: readonly Caller[], caller: Caller | undefined): boolean {
  return !caller || currentCaller(callers, caller) !== undefined;
}

/**
 * With `actAs`, the result is that caller alone, under the token in CB_PROXY_TOKEN. It is empty if
 * the callers file has no such caller.
 */
export async function loadCallers(
  settings: Settings,
  report: Report,
  actAs?: string,
): Promise<Caller[]> {
  const single = readSecret(settings, 'CB_PROXY_TOKEN', report);
  if (single && !tokenFormat.parse(single.text)) {
    report.problem(single.name, `must be ${tokenFormat.expects}`);
  }
  const fromFile = await readCallersFile(settings, report);
  if (actAs !== undefined) {
    if (!single) throw new Error('Acting as a caller needs a token.');
    reportDuplicates([], fromFile, report);
    const chosen = fromFile.filter(({ name }) => name === actAs);
    return chosen.map((entry) => toCaller({ ...entry, token: single.text }));
  }

  const fromVariable: CallerEntry[] = single
    ? [{ name: 'default', access: 'full', token: single.text }]
    : [];
  reportDuplicates(fromVariable, fromFile, report);
  if (single && fromFile.some(({ limits }) => limits)) {
    report.warnings.push(
      `${single.name} is set as well as ${FILE}. The order limits in that file do not apply to this token.`,
    );
  }
  return [...fromVariable, ...fromFile].map(toCaller);
}

/** Whether the callers file sets any order limit. A file that cannot be read may do so. */
export async function callersFileHasLimits(sources: Sources): Promise<boolean> {
  const report = new Report();
  const entries = await readCallersFile(readSettings(sources, report), report);
  return report.hasProblemWith(FILE) || entries.some(({ limits }) => limits);
}

async function readCallersFile(settings: Settings, report: Report): Promise<CallerEntry[]> {
  if (!settings[FILE]) return [];
  const { parseCallersFile } = await import('./callers-file.js');
  const file = readNamedFile(settings, FILE, report);
  return file ? parseCallersFile(file.text, report) : [];
}

function toCaller({ token, ...entry }: CallerEntry): Caller {
  return { ...entry, tokenDigest: digest(token) };
}

function reportDuplicates(others: CallerEntry[], fromFile: CallerEntry[], report: Report): void {
  const names = new Set(others.map(({ name }) => name));
  const tokens = new Set(others.map(({ token }) => token));
  for (const [index, { name, token }] of fromFile.entries()) {
    const repeated = tokens.has(token) ? 'token' : names.has(name) && 'name';
    if (repeated) {
      report.problem(FILE, `at callers[${index}] repeats a ${repeated}. Give each caller its own`);
    }
    names.add(name);
    tokens.add(token);
  }
}
