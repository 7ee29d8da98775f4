import type { Logger } from '../log.js';
import { loadCallers } from './callers.js';
import type { Config } from './config.js';
import { loadKey, type Key } from './key.js';
import { ConfigError, Report } from './report.js';
import { readNamedFile } from './sources.js';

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
  readonly stop: () => void;
}

/** Keeps `config.key` and `config.callers` in step with their files. What is bad is not taken. */
export function watchFiles(config: Config, log: Logger, onCallersChanged: () => void): Reloader {
  const { settings } = config;

  function watch<T>(
    what: string,
    files: typeof KEY_FILES | typeof CALLER_FILES,
    load: (report: Report, forced: boolean) => T | undefined,
    take: (loaded: T) => void,
  ): ((forced: boolean) => void)[] {
    if (!files.some((name) => settings[name])) return [];
    const read = (): string =>
      JSON.stringify(files.map((name) => readNamedFile(settings, name, new Report())));
    let seen = read();
    let judged = seen;

    function check(forced: boolean): void {
      const before = seen;
      seen = read();
      // Files that are still changing may be half written.
      if (!forced && (seen !== before || seen === judged)) return;
      try {
        const report = new Report();
        const loaded = report.settle(load(report, forced));
        if (read() !== seen) return;
        take(loaded);
        log.info(`${what} reloaded`);
      } catch (error) {
        const problems =
          error instanceof ConfigError ? error.problems : ['The files could not be read.'];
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
    const newName = key.digests.name !== old.digests.name;
    const newSecret = key.digests.secret !== old.digests.secret;
    if (!forced && settings.COINBASE_API_KEY_FILE && newName !== newSecret) {
      report.problem(
        'COINBASE_API_KEY_FILE',
        `would pair ${newName ? 'a new name with the old secret' : 'the old name with a new secret'}. ` +
          'Replace the other one too, or send SIGHUP if they do belong together',
      );
    }
    return key;
  }

  const checks = [
    ...watch('key', KEY_FILES, loadWholeKey, (key) => (config.key = key)),
    ...watch(
      'callers',
      CALLER_FILES,
      (report) => loadCallers(settings, report),
      (callers) => {
        config.callers = callers;
        onCallersChanged();
      },
    ),
  ];
  const checkAll = (forced: boolean): void => checks.forEach((check) => check(forced));
  const timer = checks.length > 0 ? setInterval(checkAll, POLL_MS, false).unref() : undefined;
  return { reload: () => checkAll(true), stop: () => clearInterval(timer) };
}
