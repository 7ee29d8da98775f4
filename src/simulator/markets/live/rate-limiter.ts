import { setTimeout as sleep } from 'node:timers/promises';

/** Lets callers through one at a time, with a fixed interval between them. */
export class RateLimiter {
  #nextAt = 0;

  constructor(private readonly intervalMs: number) {}

  /** How long a new caller would have to wait. */
  get waitMs(): number {
    return Math.max(0, this.#nextAt - performance.now());
  }

  async acquire(): Promise<void> {
    const { waitMs } = this;
    this.#nextAt = performance.now() + waitMs + this.intervalMs;
    if (waitMs > 0) await sleep(waitMs);
  }

  pause(ms: number): void {
    this.#nextAt = Math.max(this.#nextAt, performance.now() + ms);
  }
}
