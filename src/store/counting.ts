import type { Reservation, Counter } from './store.js';

const BUCKETS_PER_WINDOW = 1440;
const MAX_TOTAL = 2n ** 63n - 1n;

/** Where a charge was counted. */
export interface Entry {
  readonly name: string;
  readonly amount: bigint;
  /** Identifies the bucket, on the store's own clock. */
  readonly expires: number;
}

export function bucketMs({ windowMs }: Counter): number {
  return Math.ceil(windowMs / BUCKETS_PER_WINDOW);
}

/** The highest total that still has room for a charge, and for any other to the same name. */
export function highestTotal(
  { name, amount, cap = MAX_TOTAL }: Reservation,
  all: Reservation[],
): bigint {
  if (amount < 0n) throw new RangeError('A charge cannot be negative');
  return all.reduce((room, other) => (other.name === name ? room - other.amount : room), cap);
}

/** An entry is struck off before it is undone: a second try could give it back twice. */
export function releaseOnce(
  entries: Entry[],
  undo: (entries: Entry[]) => Promise<void>,
): (names: string[]) => Promise<void> {
  let left = entries.filter(({ amount }) => amount > 0n);
  return async (names) => {
    const chosen = left.filter(({ name }) => names.includes(name));
    left = left.filter(({ name }) => !names.includes(name));
    if (chosen.length > 0) await undo(chosen);
  };
}
