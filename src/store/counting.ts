// The arithmetic of totals that SQLite and Redis have in common.
import type { Counter, Reservation } from './store.js';

const BUCKETS_PER_WINDOW = 1440;
const MAX_TOTAL = 2n ** 63n - 1n;

/** Says in which bucket a reservation was counted. */
export interface BucketEntry {
  readonly name: string;
  readonly amount: bigint;
  /** The bucket's expiry on the store's clock, which identifies it. */
  readonly expires: number;
}

export function bucketMs({ windowMs }: Counter): number {
  return Math.ceil(windowMs / BUCKETS_PER_WINDOW);
}

/** Gives the highest total that has room for a reservation and all others with the same name. */
export function highestTotal(
  { name, amount, cap = MAX_TOTAL }: Reservation,
  all: Reservation[],
): bigint {
  if (amount < 0n) throw new RangeError('A reservation cannot be negative');
  return all.reduce((room, other) => (other.name === name ? room - other.amount : room), cap);
}

/** An entry is forgotten before it is subtracted, because a retry could subtract it twice. */
export function releaseOnce(
  entries: BucketEntry[],
  subtract: (entries: BucketEntry[]) => Promise<void>,
): (names: string[]) => Promise<void> {
  let left = entries.filter(({ amount }) => amount > 0n);
  return async (names) => {
    const chosen = left.filter(({ name }) => names.includes(name));
    left = left.filter(({ name }) => !names.includes(name));
    if (chosen.length > 0) await subtract(chosen);
  };
}
