import type { Logger } from '../log.js';
import { loadCallers } from './callers.js';
import type { Config } from './config.js';
import { loadKey, type Key } from './key/load-key.js';
import { readNamedFile } from './reading/sources.js';
import { ConfigError, Report } from './report.js';

/** Reading the contents, unlike watching, sees a symlink swap and works on any file system. */
const POLL_MS = 500;

const KEY_FILES = [
  'COINBASE_CREDENTIALS_FILE',
  'COINBASE_API_KEY_FILE',
  'COINBASE_API_SECRET_FILE',
  'COINBASE_API_PASSPHRASE_FILE',
] as const;
const CALLER_FILES = ['CB_PROXY_TOKEN_FILE', 'CB_PROXY_CALLERS_FILE'] as const;

export interface Reloader {
  /** Reads the files again now, changed or not. */
  readonly reload: () => void;
  /** Says whose files have an error at present, so that their last good contents are in use. */
  readonly ignoredFiles: () => ('key' | 'callers')[];
  readonly stop: () => void;
}

/** Keeps `config.key` and `config.callers` in step with their files. What is bad is not taken. */
export function watchFiles(config: Config, log: Logger, onCallersChanged: () => void): Reloader {
  const { settings } = config;
  const ignored = new Set<'key' | 'callers'>();

  function watch<T>(
    what: 'key' | 'callers',
    files: typeof KEY_FILES | typeof CALLER_FILES,
    load: (report: Report, forced: boolean) => T | undefined | Promise<T>,
    take: (loaded: T) => void,
  ): ((forced: boolean) => Promise<void>)[] {
    if (!files.some((name) => settings[name])) return [];
    const read = (): string =>
      JSON.stringify(files.map((name) => readNamedFile(settings, name, new Report())));
    let seen = read();
    let judged = seen;

    async function check(forced: boolean): Promise<void> {
      const before = seen;
      seen = read();
      // Files that are still changing may be half written.
      if (!forced && (seen !== before || seen === judged)) return;
      try {
        const report = new Report();
        const loaded = report.resultOrThrow(await load(report, forced));
        if (read() !== seen) return;
        take(loaded);
        ignored.delete(what);
        log.info(`${what} reloaded`);
      } catch (error) {
        const problems =
          error instanceof ConfigError ? error.problems : ['The files could not be read.'];
        ignored.add(what);
        log.error({ problems }, `${what} not reloaded; keeping the old ${what}`);
      }
      judged = seen;
    }
    return [check];
  }

  function loadWholeKey(report: Report, forced: boolean): Key | undefined {
    const key = loadKey(settings, report);
    if (!key) return undefined;
    const old = config.key;
    if (old.signer.scheme === 'cdp' && key.signer.scheme === 'legacy') {
      report.problem(
        'COINBASE_API_SECRET_FILE',
        'no longer holds a CDP key. Put the whole key in it',
      );
    }
    const mix = forced ? undefined : possibleMix(old, key);
    if (mix && settings.COINBASE_API_KEY_FILE) {
      report.problem(
        'COINBASE_API_KEY_FILE',
        `would pair ${mix}. Replace the rest of the key too, or send SIGHUP if they do belong together`,
      );
    } else if (mix) {
      // No other file is still to come, so there is nothing to wait for.
      log.warn(
        `The key's files now pair ${mix}. If they are from two keys, replace the rest of the key too, and restart.`,
      );
    }
    return key;
  }

  const checks = [
    ...watch('key', KEY_FILES, loadWholeKey, (key) => (config.key = key)),
    ...watch(
      'callers',
      CALLER_FILES,
      (report) => loadCallers(settings, report, config.actAs),
      (callers) => {
        config.callers = callers;
        onCallersChanged();
      },
    ),
  ];
  const checkAll = (forced: boolean): void => checks.forEach((check) => void check(forced));
  const timer = checks.length > 0 ? setInterval(checkAll, POLL_MS, false).unref() : undefined;
  return {
    reload: () => checkAll(true),
    ignoredFiles: () => [...ignored],
    stop: () => clearInterval(timer),
  };
}

/** Says how a reloaded key may be part old and part new. Two keys may share a passphrase. */
function possibleMix({ digests: old }: Key, { digests: next }: Key): string | undefined {
  const newSecret = next.secret !== old.secret;
  if (next.name !== old.name) return newSecret ? undefined : 'a new name with the old secret';
  if (newSecret) return 'the old name with a new secret';
  return next.passphrase === old.passphrase ? undefined : 'the old name with a new passphrase';
}
