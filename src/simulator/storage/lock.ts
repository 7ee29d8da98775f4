import { join } from 'node:path';
import type Libsql from 'libsql';
import { Database } from './sqlite.js';

const SQLITE_BUSY = 5;

/**
 * Takes the right to write the account in a folder. Returns the function that releases it, or
 * undefined if another process has it. This uses SQLite's file lock because the system releases
 * that when a process dies, whereas a file with a process id in it would be left behind.
 */
export function lockAccount(folder: string, waitMs: number): (() => void) | undefined {
  const path = join(folder, 'account.lock');
  let db: Libsql.Database | undefined;
  try {
    db = new Database(path, { timeout: waitMs });
    db.exec('PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
    return () => db?.close();
  } catch (error) {
    db?.close();
    if ((error as { rawCode?: number }).rawCode === SQLITE_BUSY) return undefined;
    throw new Error(
      `${path} cannot be locked. Check the permissions of its folder, or set CB_PROXY_STATE_DIR to another one.`,
      { cause: error },
    );
  }
}
