import type { Config } from '../../config/config.js';
import type { Call } from '../call.js';

/**
 * A number of places that callers share. One caller may fill them all, yet each other caller can
 * still take its even share beyond that, so at most twice the number are ever taken.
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

  /** Returns how to give the place back, once, or nothing if there is no place. */
  take({ caller }: Pick<Call, 'caller'>): (() => void) | undefined {
    const name = caller?.name;
    const share = this.size / Math.max(1, this.config.callers.length);
    if (this.#taken >= this.size && (this.#byCaller.get(name) ?? 0) >= share) {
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
