/** Coinbase allows 10 public requests per second, and one round of keep-alive requests must fit. */
const MAX_WARM = 8;
const RECENT_MS = 15 * 60_000;
/** A connection that was used this recently stays open until the next round by itself. */
const STILL_WARM_MS = 10_000;

/** Tracks how many connections callers have recently needed at the same time. */
export class ConnectionUsage {
  #inUse = 0;
  /** The first entry says when one connection was last needed, the second when two were, and so on. */
  readonly #neededAt: number[] = [];

  begin(): void {
    this.#neededAt[Math.min(++this.#inUse, MAX_WARM) - 1] = performance.now();
  }

  end(): void {
    this.#inUse--;
  }

  /** Gives the number of concurrent requests that keeps them open, or 0 while callers use them all. */
  toKeepWarm(): number {
    const ages = this.#neededAt.map((at) => performance.now() - at);
    const highest = ages.findLastIndex((age) => age < RECENT_MS);
    if (highest < 1 || (ages[highest] ?? 0) <= STILL_WARM_MS) return 0;
    // One is added, because the first request of a burst often ends before the last one begins.
    return Math.min(highest + 2, MAX_WARM);
  }
}
