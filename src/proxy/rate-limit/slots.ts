import type { Config } from '../../config/config.js';
import type { CallView } from '../request/call.js';

/**
 * Concurrency slots that the callers share. One caller may fill them all, but each other caller can
 * still take its equal quota beyond that. So at most twice `size` slots are ever taken.
 */
export class Slots {
  #taken = 0;
  readonly #byCaller = new Map<string | undefined, number>();

  constructor(
    private readonly size: number,
    private readonly config: Pick<Config, 'callers'>,
  ) {}

  get taken(): number {
    return this.#taken;
  }

  /** Returns a function that releases the slot, or undefined if no slot is free. */
  take({ caller }: CallView<'caller'>): (() => void) | undefined {
    const name = caller?.name;
    const quota = this.size / Math.max(1, this.config.callers.length);
    if (this.#taken >= this.size && (this.#byCaller.get(name) ?? 0) >= quota) {
      return undefined;
    }
    this.#add(name, 1);
    return () => this.#add(name, -1);
  }

  #add(name: string | undefined, change: number): void {
    this.#taken += change;
    this.#byCaller.set(name, (this.#byCaller.get(name) ?? 0) + change);
  }
}
