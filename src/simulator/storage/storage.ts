import type { AccountState, Fill, Order } from './records.js';

export interface Storage {
  /** Returns undefined if no account has been saved yet. */
  load(): { state: AccountState; openOrders: Order[] } | undefined;
  /** Saves everything or nothing. */
  save(state: AccountState, changedOrders: Order[], newFills: Fill[]): void;
  orderById(id: string): Order | undefined;
  orderByClientId(clientId: string): Order | undefined;
  /** These two list the records below a sequence number, newest first. */
  ordersBefore(sequence: number): Iterable<Order>;
  fillsBefore(sequence: number): Iterable<Fill>;
}

const MAX_ORDERS = 1000;
const MAX_FILLS = 5000;

/** The demo's storage. It forgets the oldest finished orders, so that its memory stays bounded. */
export class MemoryStorage implements Storage {
  readonly #orders = new Map<string, Order>();
  #fills: Fill[] = [];

  load(): undefined {
    return undefined;
  }

  save(_state: AccountState, changedOrders: Order[], newFills: Fill[]): void {
    for (const order of changedOrders) this.#orders.set(order.id, order);
    for (const order of this.#orders.values()) {
      if (this.#orders.size <= MAX_ORDERS) break;
      if (order.status !== 'OPEN') this.#orders.delete(order.id);
    }
    this.#fills = [...this.#fills, ...newFills].slice(-MAX_FILLS);
  }

  orderById(id: string): Order | undefined {
    return this.#orders.get(id);
  }

  orderByClientId(clientId: string): Order | undefined {
    return [...this.#orders.values()].find((order) => order.clientId === clientId);
  }

  ordersBefore(sequence: number): Order[] {
    return [...this.#orders.values()].filter((order) => order.sequence < sequence).reverse();
  }

  fillsBefore(sequence: number): Fill[] {
    return this.#fills.filter((fill) => fill.sequence < sequence).reverse();
  }
}
