import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { NAME } from '../version.js';
import type { Settings } from './settings.js';
import type { Sources } from './sources.js';

/** Where the halt, the totals and the certificates are kept. Undefined if the user has no home. */
export function findStateFolder(settings: Settings, { environment }: Sources): string | undefined {
  const given = settings.CB_PROXY_STATE_DIR;
  const home = environment.HOME ?? systemHome();
  // Neither .env nor Compose expands a ~, which would make a folder of that name.
  if (given) return resolve(home ? given.replace(/^~(?=$|[/\\])/, () => home) : given);
  const parent = [
    environment.XDG_STATE_HOME,
    process.platform === 'win32' ? environment.LOCALAPPDATA : undefined,
    home && join(home, '.local', 'state'),
  ].find((path) => path && isAbsolute(path));
  return parent && join(parent, NAME);
}

function systemHome(): string | undefined {
  try {
    return homedir();
  } catch {
    return undefined;
  }
}
