/** The message is a clause with cause and cure. It never quotes a library or the Redis URL. */
export class StoreError extends Error {}

/** A total over a sliding window. The name alone identifies it. */
export interface Counter {
  readonly name: string;
  readonly windowMs: number;
}

export interface Reservation extends Counter {
  /** Not negative. */
  readonly amount: bigint;
  /** Without one, a total can grow to 2^63 - 1. */
  readonly cap?: bigint;
}

export interface ReservationResult {
  /** As they were before this charge. */
  readonly totals: bigint[];
  /** False if a cap would have been passed, and then nothing was counted. */
  readonly isReserved: boolean;
  /** Acts at most once for each name, even if that once fails. */
  readonly release?: (names: string[]) => Promise<void>;
}

/** A second, and a little more so that jitter cannot squeeze two windows into one on arrival. */
export const RATE_WINDOW_MS = 1020;

export interface Grant {
  /** Each is handed back once: as used when its request is written, or else as unused. */
  readonly permits: ((used: boolean) => void)[];
  /** When to ask again, if more are wanted. */
  readonly retryMs: number;
}

/** The right to send requests, shared by all replicas. */
export interface SharedRateLimit {
  /** One call at a time. Each replaces what the last one asked for. */
  take(rate: number, wanted: number, urgent: boolean): Promise<Grant>;
}

/** A part of a total, and the time after which it no longer counts. */
export interface Bucket {
  readonly amount: bigint;
  readonly expiresInMs: number;
}

/** What outlives the process. Whatever fails does so with a StoreError. */
export interface Store {
  /** For people: the folder, or Redis's host, port and prefix. */
  readonly location: string;
  readonly isUp: boolean;
  readonly rateLimit?: SharedRateLimit;
  isHalted(): Promise<boolean>;
  setHalted(halted: boolean): Promise<void>;
  /** Makes the totals ready, so that a fault that will not pass by itself stops the start. */
  prepare(): Promise<void>;
  /** Counts all of the charges or none. */
  reserve(charges: Reservation[]): Promise<ReservationResult>;
  totals(counters: Counter[]): Promise<bigint[]>;
  /** Lets the work that was begun finish. */
  close(): Promise<void>;
}
