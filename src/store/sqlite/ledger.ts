import type { Database, Statement } from 'libsql';
import { bucketMs, highestTotal, type Entry } from '../counting.js';
import type { Reservation, Counter } from '../store.js';
import { elapsedMs, readClocks, type Clocks } from './clock.js';
import { lostError } from './faults.js';
import { hasTables, transact } from './schema.js';

/** The ledger's own time, with the reading from which it goes on. */
interface Time extends Clocks {
  readonly now: number;
}

/** The totals in an open database. Each method is one transaction, and throws if it meets a lock. */
export class Ledger {
  readonly #sql: Record<'time' | 'setTime' | 'prune' | 'sum' | 'add' | 'subtract', Statement>;
  #isLost = false;

  constructor(
    private readonly db: Database,
    private readonly folder: string,
    private readonly isInPlace: () => boolean,
  ) {
    this.#sql = {
      time: db.prepare('SELECT now, wall, uptime, boot FROM clock'),
      setTime: db.prepare('UPDATE clock SET now = ?, wall = ?, uptime = ?, boot = ?'),
      prune: db.prepare('DELETE FROM buckets WHERE expires <= ?'),
      sum: db
        .prepare('SELECT coalesce(sum(amount), 0) FROM buckets WHERE name = ? AND expires > ?')
        .safeIntegers()
        .raw(),
      add: db.prepare(
        'INSERT INTO buckets VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET amount = amount + excluded.amount',
      ),
      subtract: db.prepare(
        'UPDATE buckets SET amount = max(0, amount - ?) WHERE name = ? AND expires = ?',
      ),
    };
  }

  reserve(charges: Reservation[]): { totals: bigint[]; entries?: Entry[] } {
    return this.#write((now) => {
      const totals: bigint[] = [];
      let fits = true;
      for (const charge of charges) {
        const total = this.#total(charge, now);
        totals.push(total);
        if (total > highestTotal(charge, charges)) fits = false;
      }
      return fits ? { totals, entries: charges.map((each) => this.#add(each, now)) } : { totals };
    });
  }

  undo(entries: Entry[]): void {
    this.#write(() => {
      for (const { name, amount, expires } of entries) {
        this.#sql.subtract.run(amount, name, expires);
      }
    });
  }

  /** Writes nothing, so that callers who only ask cannot keep the lock or the disk busy. */
  totals(counters: Counter[]): bigint[] {
    return transact(this.db, 'DEFERRED', () => {
      const { now } = this.#begin();
      return counters.map((counter) => this.#total(counter, now));
    });
  }

  close(): void {
    this.db.close();
  }

  #write<T>(work: (now: number) => T): T {
    return transact(this.db, 'IMMEDIATE', () => {
      const { now, wall, uptime, boot } = this.#begin();
      this.#sql.setTime.run(now, wall, uptime, boot);
      this.#sql.prune.run(now);
      return work(now);
    });
  }

  #begin(): Time {
    // SQLite would go on writing to a deleted file, which no other process and no restart can see.
    this.#isLost ||= !this.isInPlace() || !hasTables(this.db, this.folder);
    if (this.#isLost) throw lostError(this.folder, 'was deleted or replaced while in use');
    const last = this.#sql.time.get() as Time | undefined;
    if (!last) throw lostError(this.folder, 'is corrupt');
    const clocks = readClocks();
    return { ...clocks, now: last.now + elapsedMs(last, clocks) };
  }

  #total({ name }: Counter, now: number): bigint {
    const [total] = this.#sql.sum.get(name, now) as [bigint];
    return total;
  }

  #add(charge: Reservation, now: number): Entry {
    const { name, amount, windowMs } = charge;
    const expires = Math.ceil((now + windowMs) / bucketMs(charge)) * bucketMs(charge);
    this.#sql.add.run(name, expires, amount);
    return { name, amount, expires };
  }
}
