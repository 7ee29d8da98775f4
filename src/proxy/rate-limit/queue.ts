import { ENDPOINT_CLASSES } from '../../coinbase/endpoints.js';

export const MAX_QUEUE = 256;

export interface Wish {
  readonly caller: string;
  /** The lowest goes first. */
  readonly priority: number;
}

const isCancel = (wish?: Wish): boolean => wish?.priority === ENDPOINT_CLASSES.cancel.priority;

/** A line for each caller. Cancels leave first, and otherwise the callers take turns. */
export class Queue<T extends Wish> {
  size = 0;
  cancels = 0;
  /** In the order of their turns. Each line is by priority, then by arrival. */
  readonly #lines = new Map<string, T[]>();

  add(wish: T): void {
    const line = this.#lines.get(wish.caller) ?? [];
    line.splice(line.findLastIndex(({ priority }) => priority <= wish.priority) + 1, 0, wish);
    this.#lines.set(wish.caller, line);
    this.#count(wish, 1);
  }

  remove(wish: T): void {
    const line = this.#lines.get(wish.caller) ?? [];
    line.splice(line.indexOf(wish), 1);
    if (line.length === 0) this.#lines.delete(wish.caller);
    this.#count(wish, -1);
  }

  /** Names the one whose turn it is, and sends its line to the back. */
  next(): T | undefined {
    for (const [caller, line] of this.#lines) {
      if (this.cancels > 0 && !isCancel(line[0])) continue;
      this.#lines.delete(caller);
      this.#lines.set(caller, line);
      return line[0];
    }
    return undefined;
  }

  /** Names the one to turn away if there are too many: the last of the longest line, cancels aside. */
  excess(): T | undefined {
    if (this.size <= MAX_QUEUE) return undefined;
    const lines = [...this.#lines.values()].sort((a, b) => b.length - a.length);
    return (lines.find((line) => !isCancel(line.at(-1))) ?? lines[0])?.at(-1);
  }

  #count(wish: T, change: number): void {
    this.size += change;
    if (isCancel(wish)) this.cancels += change;
  }
}
