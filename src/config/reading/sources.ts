import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { Report } from '../report.js';
import {
  isSettingName,
  SETTING_NAMES,
  SETTINGS,
  type SettingName,
  type Settings,
} from '../settings.js';
import { parseEnvFile, type EnvFile } from './env-file.js';
import { readTextFile, unquote } from './files.js';
import { type Setting } from './formats.js';
import { isInjectedAddress, reportNearMisses } from './near-miss.js';

export interface Flags {
  readonly host?: string;
  readonly port?: string;
  readonly access?: string;
  readonly env?: string;
}

export interface Sources {
  readonly flags: Flags;
  readonly environment: Record<string, string | undefined>;
  /** The settings that this command reads. The others keep their defaults. */
  readonly only?: RegExp;
  /** Paper trading has its own default port and its own state. */
  readonly isPaper?: boolean;
}

/** A program that is set up for paper trading must not reach a live proxy by accident. */
const PAPER_PORT = 8788;

const FLAG_FOR: Partial<Record<SettingName, keyof Flags>> = {
  CB_PROXY_HOST: 'host',
  CB_PROXY_PORT: 'port',
  CB_PROXY_ACCESS: 'access',
};

/** Flags win over the environment, which wins over the .env file. An empty value is unset. */
export function readSettings(
  { flags, environment, only, isPaper }: Sources,
  report: Report,
): Settings {
  const file = readEnvFile(flags.env, report);
  reportNearMisses({ ...file?.values, ...environment }, only, report);
  for (const [name, value] of [file?.values ?? {}, environment].flatMap((source) =>
    Object.entries(source),
  )) {
    if (value && !isSettingName(name)) report.otherNames.add(name);
  }

  function find(name: SettingName): string | undefined {
    // These two are as often written in lower case.
    const spellings = /^(?:HTTPS|NO)_PROXY$/.test(name) ? [name.toLowerCase(), name] : [name];
    const inherited = spellings
      .map((spelling) => unquote(environment[spelling] ?? ''))
      .find((value) => value !== '' && !(name === 'CB_PROXY_PORT' && isInjectedAddress(value)));
    if (inherited) return inherited;
    const problem = file?.problems[name];
    if (problem) report.problem(name, problem);
    return problem ? undefined : spellings.map((spelling) => file?.values[spelling]).find(Boolean);
  }

  const entries = SETTING_NAMES.map((name) => {
    const setting: Setting = SETTINGS[name];
    const flag = FLAG_FOR[name];
    const fromFlag = flag && flags[flag];
    const given = fromFlag || (!only || only.test(name) ? find(name) : undefined);
    if (given !== undefined) {
      const parsed = setting.parse(given);
      if (parsed !== undefined) return [name, parsed];
      report.problem(name, `${fromFlag ? `(--${flag}) ` : ''}must be ${setting.expects}`);
    }
    if (isPaper && name === 'CB_PROXY_PORT') return [name, PAPER_PORT];
    return [name, setting.default && setting.parse(setting.default)];
  });
  const settings = Object.fromEntries(entries) as Settings;
  const unused = ['ALL_PROXY', 'all_proxy'].find((name) => environment[name] || file?.values[name]);
  if (unused && !only && !settings.HTTPS_PROXY) {
    report.warnings.push(
      `${unused} is not used, so requests go straight to Coinbase. To use a proxy, set HTTPS_PROXY.`,
    );
  }
  return settings;
}

/** Whether the settings come from ./.env and it holds or names a key, which a program can load too. */
export function dotEnvHoldsKey({ flags }: Sources): boolean {
  if (flags.env && resolve(flags.env) !== resolve('.env')) return false;
  const values = readEnvFile(flags.env, new Report())?.values ?? {};
  return ['COINBASE_API_SECRET', 'COINBASE_API_SECRET_FILE', 'COINBASE_CREDENTIALS_FILE'].some(
    (name) => name in values,
  );
}

function readEnvFile(path: string | undefined, report: Report): EnvFile | undefined {
  // Python's virtual environments are often folders named .env.
  if (!path && statSync('.env', { throwIfNoEntry: false })?.isDirectory() !== false) {
    return undefined;
  }
  const file = report.attempt(path ? '--env' : './.env', () =>
    parseEnvFile(readTextFile(path || '.env')),
  );
  if (file?.unreadLines.length) {
    const lines = file.unreadLines.slice(0, 10).join(', ');
    report.warnings.push(
      `These lines of the .env file are not NAME=value and are ignored: ${lines}.`,
    );
  }
  return file;
}

/** A secret's text, and the variable to blame for it. */
export interface Given {
  readonly name: SettingName;
  readonly text: string;
}

type SecretName =
  | 'COINBASE_API_KEY'
  | 'COINBASE_API_SECRET'
  | 'COINBASE_API_PASSPHRASE'
  | 'CB_PROXY_TOKEN'
  | 'CB_PROXY_REDIS_URL';

/** Reads a secret from its variable or from the file that its `_FILE` twin names. */
export function readSecret(
  settings: Settings,
  name: SecretName,
  report: Report,
): Given | undefined {
  const value = settings[name];
  if (!value) return readNamedFile(settings, `${name}_FILE`, report);
  if (settings[`${name}_FILE`]) {
    report.problem(name, `and ${name}_FILE are both set. Keep only one`);
  }
  return { name, text: value.reveal() };
}

export function readNamedFile(
  settings: Settings,
  name: Extract<SettingName, `${string}_FILE` | 'NODE_EXTRA_CA_CERTS'>,
  report: Report,
): Given | undefined {
  const path = settings[name];
  const text = path && report.attempt(name, () => unquote(readTextFile(path)));
  if (text === '') report.problem(name, 'names an empty file. Put the value in it');
  return text ? { name, text } : undefined;
}

/** Node has loaded this file already, unless its name came from .env. */
export function readExtraCa(settings: Settings, report: Report): string | undefined {
  if (settings.NODE_EXTRA_CA_CERTS === process.env.NODE_EXTRA_CA_CERTS) return undefined;
  return readNamedFile(settings, 'NODE_EXTRA_CA_CERTS', report)?.text;
}
