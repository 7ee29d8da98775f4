import { setTimeout as sleep } from 'node:timers/promises';
import { isRecord } from '../../json/parse.js';
import { folderError } from '../files.js';
import { StoreError } from '../store.js';

const BUSY = 5;
const CORRUPT = 11;
const NOT_A_DATABASE = 26;

/** Without the upper bits, in which SQLite gives the details. */
function resultCode(error: unknown): number {
  return isRecord(error) && typeof error.rawCode === 'number' ? error.rawCode & 0xff : 0;
}

/** SQLite's own way of waiting for a lock would hold up the event loop, and cancels with it. */
export async function whenUnlocked<T>(attempt: () => T, patienceMs: number): Promise<T> {
  const deadline = performance.now() + patienceMs;
  for (;;) {
    try {
      return attempt();
    } catch (error) {
      // At random, so that two processes do not keep meeting.
      const pauseMs = 1 + Math.random() * 9;
      if (resultCode(error) !== BUSY || performance.now() + pauseMs > deadline) throw error;
      await sleep(pauseMs);
    }
  }
}

export function lostError(folder: string, fault: string): StoreError {
  return new StoreError(
    `the database of totals in ${folder} ${fault}. Stop every proxy that uses it, then restore totals.db from a backup, or delete the files totals.* there to count again from zero`,
  );
}

export function databaseError(folder: string, error: unknown): StoreError {
  switch (resultCode(error)) {
    case BUSY:
      return new StoreError(
        `the database of totals in ${folder} is locked by another process. If that lasts, end the process that holds it`,
      );
    case CORRUPT:
    case NOT_A_DATABASE:
      return lostError(folder, 'is corrupt');
    default:
      return folderError(folder, error);
  }
}
