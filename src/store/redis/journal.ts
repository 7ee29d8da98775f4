import type {
  Journal,
  JournalFilter,
  JournalRecord,
  StoredRecord,
  WriteResult,
} from '../journal.js';
import { readRecord, type RecordHeader } from '../records.js';
import type { Reservation } from '../store.js';
import type { Argument, RedisClient } from './client.js';
import { COUNT_UNKNOWN, LIST, PRUNE, READ, WRITE } from './journal-scripts.js';
import type { RedisTotals, ReserveReply } from './totals.js';

/** What must still be current for a write to succeed. The revision of a new record is 0. */
interface Expected {
  readonly revision: number;
  readonly earlierId?: string;
  readonly earlierRevision?: number;
}

export class RedisJournal implements Journal {
  constructor(
    private readonly client: RedisClient,
    private readonly totals: RedisTotals,
  ) {}

  find(repeatKey: string): Promise<StoredRecord | undefined> {
    return this.#read('repeat', repeatKey);
  }

  get(requestId: string): Promise<StoredRecord | undefined> {
    return this.#read('request', requestId);
  }

  insert(
    record: JournalRecord,
    earlier: StoredRecord | undefined,
    reservations: Reservation[],
  ): Promise<WriteResult> {
    const expected = {
      revision: 0,
      earlierId: earlier?.record.requestId,
      earlierRevision: earlier?.revision,
    };
    return this.#write(record, expected, reservations);
  }

  update(
    record: JournalRecord,
    revision: number,
    reservations: Reservation[],
  ): Promise<WriteResult> {
    return this.#write(record, { revision }, reservations);
  }

  async *list({ caller, since = 0, outcome }: JournalFilter): AsyncIterable<StoredRecord> {
    let after: string | undefined = String(Math.max(0, Math.ceil(since))).padStart(15, '0');
    while (after !== undefined) {
      const args: string[] = [
        outcome ? 'unresolved' : 'all',
        after,
        ...(caller === undefined ? [] : [caller]),
      ];
      const [now, page, next]: [number, string[], string?] = await this.#run(LIST, [], args);
      for (const text of page) {
        const stored = parse(text, now);
        if (!outcome || stored.record.outcome === outcome) yield stored;
      }
      after = next;
    }
  }

  countUnknown(): Promise<number> {
    return this.#run(COUNT_UNKNOWN, [], []);
  }

  /** Every script checks the format, and this is the cheapest one. */
  async checkFormat(): Promise<void> {
    await this.countUnknown();
  }

  /** Deletes a few of the records that are older than `days`, and says how many. */
  prune(days: number): Promise<number> {
    return this.#run(PRUNE, [], [days]);
  }

  async #read(by: 'request' | 'repeat', value: string): Promise<StoredRecord | undefined> {
    const [now, text] = await this.#run<[number, string | null]>(READ, [], [by, value]);
    return text === null ? undefined : parse(text, now);
  }

  async #write(
    record: JournalRecord,
    expected: Expected,
    reservations: Reservation[],
  ): Promise<WriteResult> {
    const { requestId, repeatKey = '', time, caller, outcome, pendingMs = 0 } = record;
    if (outcome === 'pending') this.totals.requireSafePolicy();
    const change = {
      ...expected,
      requestId,
      repeatKey,
      time,
      caller,
      outcome,
      pendingMs: Math.ceil(pendingMs),
    };
    const texts = [JSON.stringify(change), JSON.stringify(record)];
    return this.totals.reserveWith<'conflict'>(reservations, (keys, args) =>
      this.#run<ReserveReply | 'conflict'>(WRITE, keys, [...texts, ...args]),
    );
  }

  async #run<T>(script: string, keys: string[], args: Argument[]): Promise<T> {
    const base = this.client.key('journal:');
    const reply = await this.client.run<T | 'newer'>(script, keys, [base, ...args]);
    if (reply !== 'newer') return reply;
    throw this.client.error(
      'has a journal that a newer version of the proxy wrote. Upgrade this one',
    );
  }
}

function parse(text: string, now: number): StoredRecord {
  const lineEnd = text.indexOf('\n');
  const header = JSON.parse(text.slice(0, lineEnd)) as RecordHeader;
  return readRecord(text.slice(lineEnd + 1), header, now);
}
