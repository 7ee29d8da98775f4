import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type Libsql from 'libsql';
import { codeOf } from '../../error-code.js';
import type { Logger } from '../../log.js';
import { makeStateFolder, writeFlag } from '../files.js';
import { StoreError } from '../store.js';
import { lostError, whenUnlocked } from './faults.js';
import { Ledger } from './ledger.js';
import { hasTables, makeTables, transact } from './schema.js';

export async function openLedger(
  wanted: string | undefined,
  log: Logger,
  patienceMs: number,
): Promise<Ledger> {
  const folder = makeStateFolder(wanted);
  const Database = await loadLibrary();
  const [file, marker] = [join(folder, 'totals.db'), join(folder, 'totals.made')];
  // The marker is written last and read first, so a database still being made never looks lost.
  const wasMade = statSync(marker, { throwIfNoEntry: false }) !== undefined;
  if (!wasMade) makeEmptyFile(file);
  const identity = identify(file);
  if (identity === undefined) throw lostError(folder, 'is missing');

  // With mode=rw, SQLite itself never makes the file.
  const db = new Database(`${pathToFileURL(file).href}?mode=rw`, { timeout: 0 });
  try {
    const isNew = await whenUnlocked(() => setUp(db, folder, wasMade), patienceMs);
    if (!wasMade) writeFlag(marker);
    if (isNew) log.info({ folder }, 'made a new database of totals');
    const journal = identify(`${file}-wal`);
    const isInPlace = (): boolean =>
      identify(file) === identity && identify(`${file}-wal`) === journal;
    return await whenUnlocked(() => new Ledger(db, folder, isInPlace), patienceMs);
  } catch (error) {
    db.close();
    throw error;
  }
}

async function loadLibrary(): Promise<typeof Libsql> {
  try {
    return (await import('libsql')).default;
  } catch {
    throw new StoreError(
      `SQLite could not be loaded on ${process.platform}-${process.arch}. Reinstall the proxy with its optional dependencies, or set CB_PROXY_REDIS_URL`,
    );
  }
}

/** Sets the mode, which SQLite copies to the files that it makes beside this one. */
function makeEmptyFile(file: string): void {
  try {
    // Never opens one that exists: closing it would drop this process's locks on it.
    writeFileSync(file, '', { flag: 'wx', mode: 0o600 });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
}

function identify(file: string): bigint | undefined {
  return statSync(file, { bigint: true, throwIfNoEntry: false })?.ino;
}

/** Returns whether it was this process that made the tables. */
function setUp(db: Libsql.Database, folder: string, wasMade: boolean): boolean {
  transact(db, 'DEFERRED', () => {
    if (!hasTables(db, folder) && wasMade) throw lostError(folder, 'is empty');
    const [verdict] = db.prepare('PRAGMA quick_check(1)').raw().get() as [string];
    if (verdict !== 'ok') throw lostError(folder, 'is corrupt');
  });
  db.exec('PRAGMA journal_mode = WAL');
  db.exec('PRAGMA synchronous = FULL');
  return transact(db, 'IMMEDIATE', () => {
    if (hasTables(db, folder)) return false;
    makeTables(db);
    return true;
  });
}
