import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from '../log.js';
import { releaseOnce } from './counting.js';
import {
  folderError,
  makeStateFolder,
  refuseToMakeForAnother,
  removeFlag,
  requireFolder,
  writeFlag,
} from './files.js';
import { databaseError, whenUnlocked } from './sqlite/faults.js';
import type { Ledger } from './sqlite/ledger.js';
import { openLedger } from './sqlite/open.js';
import {
  StoreError,
  type Reservation,
  type Counter,
  type ReservationResult,
  type Store,
} from './store.js';

const HALT_FILE = 'halt';
const PATIENCE_MS = 400;
const START_PATIENCE_MS = 5000;

export interface FolderOptions {
  /** Undefined when the user has no home. */
  readonly folder: string | undefined;
  /** Whether a folder that cannot be read is a fault even before the totals are in use. */
  readonly required: boolean;
  readonly log: Logger;
}

/** Writes nothing and does not load libsql until it has something to keep. */
export function folderStore(options: FolderOptions): Store {
  return new FolderStore(options);
}

class FolderStore implements Store {
  readonly location: string;
  #canReadFolder = true;
  #canCount = true;
  #opening: Promise<Ledger> | undefined;
  #ledger: Ledger | undefined;
  #counting = false;
  #closed = false;
  readonly #pending = new Set<Promise<unknown>>();

  constructor(private readonly options: FolderOptions) {
    this.location = options.folder ?? 'no state folder';
  }

  isHalted(): Promise<boolean> {
    const { folder, required } = this.options;
    try {
      const flag = folder && lstatSync(join(folder, HALT_FILE), { throwIfNoEntry: false });
      this.#canReadFolder = true;
      return Promise.resolve(Boolean(flag));
    } catch (error) {
      if (!required && !this.#counting) return Promise.resolve(false);
      this.#canReadFolder = false;
      return Promise.reject(folderError(this.location, error));
    }
  }

  get isUp(): boolean {
    return this.#canReadFolder && this.#canCount;
  }

  setHalted(halted: boolean): Promise<void> {
    const { folder } = this.options;
    try {
      if (halted) refuseToMakeForAnother(requireFolder(folder));
      if (halted) writeFlag(join(makeStateFolder(folder), HALT_FILE));
      else removeFlag(join(requireFolder(folder), HALT_FILE));
      return Promise.resolve();
    } catch (error) {
      return Promise.reject(folderError(this.location, error));
    }
  }

  prepare(): Promise<void> {
    return this.#use(() => undefined, START_PATIENCE_MS);
  }

  async reserve(charges: Reservation[]): Promise<ReservationResult> {
    const { totals, entries } = await this.#use((ledger) => ledger.reserve(charges));
    if (!entries) return { totals, isReserved: false };
    const release = releaseOnce(entries, (some) => this.#use((ledger) => ledger.undo(some)));
    return { totals, isReserved: true, release };
  }

  totals(counters: Counter[]): Promise<bigint[]> {
    return this.#use((ledger) => ledger.totals(counters));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled(this.#pending);
    this.#ledger?.close();
    this.#ledger = undefined;
  }

  async #use<T>(work: (ledger: Ledger) => T, patienceMs = PATIENCE_MS): Promise<T> {
    if (this.#closed) throw new StoreError('the proxy is stopping. Try again when it is back');
    this.#counting = true;
    const attempt = (ledger: Ledger): Promise<T> => whenUnlocked(() => work(ledger), patienceMs);
    // Not by way of a promise once open: a give-back must come before the caller's next charge.
    const result = this.#ledger ? attempt(this.#ledger) : this.#open(patienceMs).then(attempt);
    this.#pending.add(result);
    try {
      const value = await result;
      this.#canCount = true;
      return value;
    } catch (error) {
      if (error instanceof RangeError) throw error;
      this.#canCount = false;
      throw databaseError(this.location, error);
    } finally {
      this.#pending.delete(result);
    }
  }

  async #open(patienceMs: number): Promise<Ledger> {
    try {
      this.#opening ??= openLedger(this.options.folder, this.options.log, patienceMs);
      return (this.#ledger = await this.#opening);
    } finally {
      this.#opening = undefined;
    }
  }
}
