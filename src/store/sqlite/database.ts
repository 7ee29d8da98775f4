import type { Database, Statement } from 'libsql';
import { elapsedMs, readClocks, type Clocks } from './clock.js';
import { dataLostError } from './errors.js';
import { checkTotalsFormat } from './schema.js';

/** The store's own time, together with the reading of the clocks from which it continues. */
interface StoredTime extends Clocks {
  readonly now: number;
}

/**
 * Every commit survives a crash of the process. Only a `durable` one waits for the disk, and so
 * also survives a power cut.
 */
export type Durability = 'durable' | 'deferred';

/** An open database. Each transaction gets the store's time, and throws if it meets a lock. */
export class OpenDatabase {
  readonly #statements = new Map<string, Statement>();
  #timeWhenOpened: StoredTime | undefined;
  #isLost = false;
  #hasWritten = false;

  constructor(
    readonly db: Database,
    readonly folder: string,
    private readonly isInPlace: () => boolean,
  ) {}

  /** Prepares each statement only once. */
  sql(text: string): Statement {
    let statement = this.#statements.get(text);
    if (!statement) this.#statements.set(text, (statement = this.db.prepare(text)));
    return statement;
  }

  /** Takes no write lock, so callers who only read cannot delay orders. */
  read<T>(work: (now: number) => T): T {
    return transact(this.db, 'DEFERRED', () => work(this.#begin().now));
  }

  write<T>(durability: Durability, work: (now: number) => T): T {
    this.db.exec(`PRAGMA synchronous = ${durability === 'durable' ? 'FULL' : 'NORMAL'}`);
    return transact(this.db, 'IMMEDIATE', () => {
      const time = this.#begin();
      this.sql('UPDATE clock SET now = :now, wall = :wall, uptime = :uptime, boot = :boot').run(
        time,
      );
      this.#hasWritten = true;
      return work(time.now);
    });
  }

  /** Moves the write-ahead log into totals.db, so that a copy of that one file is complete. */
  checkpoint(): void {
    if (this.#hasWritten && !this.#isLost) this.db.exec('PRAGMA wal_checkpoint(TRUNCATE)');
  }

  #begin(): StoredTime {
    // SQLite would go on writing to a deleted file, which no other process and no restart can see.
    this.#isLost ||= !this.isInPlace() || !this.#hasTables();
    if (this.#isLost) throw dataLostError(this.folder, 'was deleted or replaced while in use');
    const last = this.sql('SELECT now, wall, uptime, boot FROM clock').get() as
      StoredTime | undefined;
    if (!last) throw dataLostError(this.folder, 'is corrupt');
    const first = (this.#timeWhenOpened ??= last);
    const wasTakenWhileRunning = last.wall !== first.wall || last.uptime !== first.uptime;
    const clocks = readClocks();
    return { ...clocks, now: last.now + elapsedMs(last, clocks, wasTakenWhileRunning) };
  }

  #hasTables(): boolean {
    const [version] = this.sql('PRAGMA user_version').raw().get() as [number];
    return checkTotalsFormat(version, this.folder);
  }
}

/** The library's own wrapper hides the cause when SQLite has already rolled back. */
export function transact<T>(db: Database, mode: 'IMMEDIATE' | 'DEFERRED', work: () => T): T {
  db.exec(`BEGIN ${mode}`);
  try {
    // Any lock must be met here. The library leaves a prepared statement running if it meets one,
    // which pins the connection to an old snapshot, from which it can never write.
    db.exec('PRAGMA schema_version');
    const result = work();
    db.exec('COMMIT');
    return result;
  } finally {
    if (db.inTransaction) db.exec('ROLLBACK');
  }
}
