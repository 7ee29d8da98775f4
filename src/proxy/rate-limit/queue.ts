import { ENDPOINT_CLASSES } from '../../coinbase/endpoints.js';

export const MAX_QUEUE = 256;

export interface QueueEntry {
  readonly caller: string;
  /** The lowest number goes first. */
  readonly priority: number;
}

const isCancel = (entry?: QueueEntry): boolean =>
  entry?.priority === ENDPOINT_CLASSES.cancel.priority;

/** Keeps one list for each caller. Cancels go first, and otherwise the callers go round-robin. */
export class Queue<T extends QueueEntry> {
  size = 0;
  cancels = 0;
  /** The caller that goes next comes first. Each list is sorted by priority, and then by arrival. */
  readonly #lists = new Map<string, T[]>();

  add(entry: T): void {
    const list = this.#lists.get(entry.caller) ?? [];
    list.splice(list.findLastIndex(({ priority }) => priority <= entry.priority) + 1, 0, entry);
    this.#lists.set(entry.caller, list);
    this.#count(entry, 1);
  }

  remove(entry: T): void {
    const list = this.#lists.get(entry.caller) ?? [];
    list.splice(list.indexOf(entry), 1);
    if (list.length === 0) this.#lists.delete(entry.caller);
    this.#count(entry, -1);
  }

  /** Gives the entry that goes next, and moves its caller to the back. */
  next(): T | undefined {
    for (const [caller, list] of this.#lists) {
      if (this.cancels > 0 && !isCancel(list[0])) continue;
      this.#lists.delete(caller);
      this.#lists.set(caller, list);
      return list[0];
    }
    return undefined;
  }

  /** If the queue is too long, gives the entry to refuse: the last in the longest list, if not a cancel. */
  excess(): T | undefined {
    if (this.size <= MAX_QUEUE) return undefined;
    const lists = [...this.#lists.values()].sort((a, b) => b.length - a.length);
    return (lists.find((list) => !isCancel(list.at(-1))) ?? lists[0])?.at(-1);
  }

  #count(entry: T, change: number): void {
    this.size += change;
    if (isCancel(entry)) this.cancels += change;
  }
}
