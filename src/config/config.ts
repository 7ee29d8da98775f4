import { isLoopback } from '../loopback.js';
import { tokensRequired, type Caller } from './callers.js';
import { accountName, isProduction, resolveDestination, type Destination } from './destination.js';
import type { Interception } from './interception.js';
import { loadKey, type Key } from './key/load-key.js';
import type { Limits } from './limits.js';
import { PAPER_PORT, readExtraCa, readSettings, type Sources } from './reading/sources.js';
import type { FileDigests } from './watched-files.js';
import { Report } from './report.js';
import type { Secret } from './secret.js';
import { LIMIT_SETTINGS, SETTING_NAMES, type Settings } from './settings.js';
import { findStateLocation, type StateLocation } from './state-location.js';

export interface Network {
  readonly timeoutMs: number;
  readonly ipFamily?: 4 | 6;
  readonly httpsProxy?: Secret;
  readonly noProxy?: string;
  /** PEM certificates to trust besides Node's own. */
  readonly extraCa?: string;
}

export type Simulation = 'demo' | 'paper';

export interface Config {
  readonly settings: Settings;
  readonly destination: Destination;
  readonly network: Network;
  /** These two are replaced whole when their files change. Read them at the moment of use. */
  key: Key;
  callers: readonly Caller[];
  readonly interception?: Interception;
  /** The order limits for all callers together, if there are any. */
  readonly limits?: Limits;
  /** Names the totals in the store, so that a sandbox or a simulation never counts against production. */
  readonly account: string;
  readonly state: StateLocation;
  readonly isPrivate: boolean;
  /** Set if the upstream is the built-in simulator. */
  readonly simulation?: Simulation;
  /** See `Purpose.actAs`. */
  readonly actAs?: string;
  /** The path of the .env file that was read, if any. */
  readonly envFile?: string;
  /** What the files held at the start, for a reload to compare. Undefined if none was read. */
  readonly fileDigests?: FileDigests;
  readonly warnings: readonly string[];
}

export interface Purpose {
  /** Settings that the command decides, whatever the sources say. */
  readonly overrides?: Partial<Settings>;
  /** The proxy serves one program, which could reach any host itself, and ends with it. */
  readonly isPrivate?: boolean;
  readonly simulation?: Simulation;
  /** The token in `overrides` acts as this caller of the callers file. No other token is accepted. */
  readonly actAs?: string;
}

/**
 * Reads and checks everything. Throws one ConfigError that lists every problem. The code for an
 * optional feature is imported only if that feature is on.
 */
export async function loadConfig(sources: Sources, purpose: Purpose = {}): Promise<Config> {
  const { overrides, isPrivate = false, simulation, actAs } = purpose;
  const report = new Report();
  const given = await readSettings({ ...sources, canTrade: true }, report);
  const settings = { ...given, ...overrides };
  if (actAs !== undefined) settings.CB_PROXY_CALLERS_FILE = given.CB_PROXY_CALLERS_FILE;
  // The digests are taken first, so that a file that changes after this is certain to be reloaded.
  const fileDigests = readsFiles(settings, report)
    ? (await import('./watched-files.js')).digestFiles(settings, report.envFile?.values)
    : undefined;
  const limits = await loadSharedLimits(settings, report);
  const destination = resolveDestination(settings, report);
  const key = await loadKey(settings, report);
  const callers =
    tokensRequired(settings) || actAs !== undefined
      ? await (await import('./load-callers.js')).loadCallersAtStart(settings, report, actAs)
      : [];
  const state = await findStateLocation(settings, sources, report);
  checkExposure(settings, report);
  checkSandboxLimits(destination, [limits, ...callers.map((caller) => caller.limits)], report);
  if (simulation === 'paper' && !isPrivate) checkPaperAddress(settings, report);

  if (key?.signer.scheme === 'legacy' && isProduction(destination.rest)) {
    report.warnings.push(
      'This is a legacy key. Coinbase expired those in February 2025 and will refuse it. Create a CDP key.',
    );
  }

  const tunnelsTo = isPrivate ? 'any' : (settings.CB_PROXY_TUNNEL_HOSTS ?? []);
  const intercepts = isPrivate || settings.CB_PROXY_INTERCEPT;
  if (settings.CB_PROXY_TUNNEL_HOSTS && !intercepts) {
    report.warnings.push('CB_PROXY_TUNNEL_HOSTS has no effect unless CB_PROXY_INTERCEPT is true.');
  }

  const network = {
    timeoutMs: Math.round(settings.CB_PROXY_TIMEOUT * 1000),
    ipFamily: settings.CB_PROXY_IP_FAMILY,
    httpsProxy: settings.HTTPS_PROXY,
    noProxy: settings.NO_PROXY,
    extraCa: readExtraCa(settings, report),
  };
  return {
    settings,
    destination,
    network,
    // A simulation has a new throwaway key at each start, but its account stays the same.
    key: report.resultOrThrow(key && simulation ? { ...key, id: simulation } : key),
    callers,
    interception: intercepts
      ? (await import('./interception.js')).planInterception(
          destination,
          tunnelsTo,
          simulation !== undefined,
        )
      : undefined,
    limits,
    account: simulation ?? accountName(settings),
    state,
    isPrivate,
    simulation,
    actAs,
    envFile: report.envFile?.path,
    fileDigests,
    warnings: report.warnings,
  };
}

function readsFiles(settings: Settings, { envFile }: Report): boolean {
  return Boolean(envFile) || SETTING_NAMES.some((name) => name.endsWith('_FILE') && settings[name]);
}

/** Returns the order limits for all callers together, if there are any. */
export async function loadSharedLimits(
  settings: Settings,
  report: Report,
): Promise<Limits | undefined> {
  if (!LIMIT_SETTINGS.some((name) => settings[name])) return undefined;
  const { readSharedLimits } = await import('./limits.js');
  return readSharedLimits(settings, report);
}

/** Every order limit needs the product to be looked up, if only to see that it is a spot product. */
function checkSandboxLimits(
  { site }: Destination,
  limitSets: (Limits | undefined)[],
  report: Report,
): void {
  if (!site.hasNoProducts) return;
  const entries = limitSets.flatMap((set) => Object.entries(set ?? {}));
  const names = new Set(entries.filter(([, limit]) => limit !== undefined).map(([name]) => name));
  if (names.size === 0) return;
  report.warnings.push(
    `This sandbox has no products or prices, so these order limits cannot work there: ${[...names].join(', ')}. Every order under them will be refused. To try them, use the demo or paper trading.`,
  );
}

/** A live proxy reads the same .env, so an address that is set there is its address too. */
function checkPaperAddress(settings: Settings, report: Report): void {
  const name = settings.CB_PROXY_SOCKET ? 'CB_PROXY_SOCKET' : 'CB_PROXY_PORT';
  if (settings[name] === PAPER_PORT || report.envFile?.values[name] !== `${settings[name]}`) return;
  report.warnings.push(
    `${name} in the .env file gives paper trading the address of a live proxy, so a program that is set up for paper could later trade for real. Give paper trading an address of its own.`,
  );
}

function checkExposure(settings: Settings, report: Report): void {
  if (settings.CB_PROXY_SOCKET || isLoopback(settings.CB_PROXY_HOST)) return;
  if (tokensRequired(settings) || report.hasProblemWith('CB_PROXY_TOKEN')) return;
  if (settings.CB_PROXY_ALLOW_ANONYMOUS) {
    report.warnings.push(
      'No token is set and the address is not loopback: whoever can reach it can use the key.',
    );
  } else {
    report.problem(
      'CB_PROXY_HOST',
      'is not a loopback address, so callers need a token. Set CB_PROXY_TOKEN or CB_PROXY_CALLERS_FILE, ' +
        'or set CB_PROXY_ALLOW_ANONYMOUS=true to let whoever can reach it use the key',
    );
  }
}
