import type { Database } from 'libsql';
import { StoreError } from '../store.js';
import { readClocks } from './clock.js';

const VERSION = 1;
const TABLES = `
  CREATE TABLE clock (
    now INTEGER NOT NULL, wall INTEGER NOT NULL, uptime INTEGER NOT NULL, boot TEXT NOT NULL
  ) STRICT;
  CREATE TABLE buckets (
    name TEXT, expires INTEGER, amount INTEGER NOT NULL, PRIMARY KEY (name, expires)
  ) STRICT, WITHOUT ROWID;
  CREATE INDEX buckets_by_expiry ON buckets (expires);
  PRAGMA user_version = ${VERSION};`;

/** Refuses a format that is not this one. */
export function hasTables(db: Database, folder: string): boolean {
  const [version] = db.prepare('PRAGMA user_version').raw().get() as [number];
  if (version === 0 || version === VERSION) return version === VERSION;
  throw new StoreError(
    `the database of totals in ${folder} was written by a newer version of the proxy (format ${version}). Upgrade this one`,
  );
}

export function makeTables(db: Database): void {
  db.exec(TABLES);
  db.prepare('INSERT INTO clock VALUES (0, :wall, :uptime, :boot)').run(readClocks());
}

/** The library's own wrapper hides the cause when SQLite has already rolled back. */
export function transact<T>(db: Database, mode: 'IMMEDIATE' | 'DEFERRED', work: () => T): T {
  db.exec(`BEGIN ${mode}`);
  try {
    // Any wait for a lock must be met here. A prepared statement that meets one is left running by
    // the library, and pins the connection to an old snapshot, from which it can never write.
    db.exec('PRAGMA schema_version');
    const result = work();
    db.exec('COMMIT');
    return result;
  } finally {
    if (db.inTransaction) db.exec('ROLLBACK');
  }
}
