/** Coinbase allows 10 public requests a second, and one round of keeping warm must fit in that. */
const MAX_WARM = 8;
const LATELY_MS = 15 * 60_000;
/** A connection that was used this recently stays open until the next round by itself. */
const STILL_WARM_MS = 10_000;

/** How many connections callers have lately needed at once. */
export class Demand {
  #inUse = 0;
  /** When one, two, and so on, were last needed. */
  readonly #neededAt: number[] = [];

  begin(): void {
    this.#neededAt[Math.min(++this.#inUse, MAX_WARM) - 1] = performance.now();
  }

  end(): void {
    this.#inUse--;
  }

  /** How many requests at once would keep them warm. None are needed while callers use them all. */
  toKeepWarm(): number {
    const ages = this.#neededAt.map((at) => performance.now() - at);
    const highest = ages.findLastIndex((age) => age < LATELY_MS);
    if (highest < 1 || (ages[highest] ?? 0) <= STILL_WARM_MS) return 0;
    // One to spare: the first of a burst often ends before the last begins, which hides its size.
    return Math.min(highest + 2, MAX_WARM);
  }
}
