import { LookupError } from '../../coinbase/internal-request.js';
import type { OpenOrder, OpenOrderList } from '../../orders/parsers/order.js';
import { StatusError } from '../../orders/parsers/replies.js';
import { NAME } from '../../version.js';
import type { CoinbaseClient } from '../coinbase-client.js';

/** Advanced Trade needs twenty lists, which take long one after another on a slow link. */
const LISTS_AT_ONCE = 4;

export interface SweepResult {
  /** The orders that were open, by id. A cancel was sent for each. */
  readonly found: Map<string, OpenOrder>;
  /** Why a list could not be read, if one could not. */
  listFailure?: string;
}

const isRefusal = (error: LookupError): boolean =>
  error instanceof StatusError &&
  error.status >= 400 &&
  error.status < 500 &&
  ![408, 429, 499].includes(error.status);

/** A sweep reads every list of open orders once, and cancels each page as it arrives. */
export class Sweeper {
  readonly #refusedLists = new Set<string>();
  readonly #printedErrors = new Set<string>();

  constructor(private readonly client: CoinbaseClient) {}

  async sweep(): Promise<SweepResult> {
    const result: SweepResult = { found: new Map() };
    const waiting: OpenOrderList[] = [];
    try {
      waiting.push(...(await this.client.api.openOrderLists(this.client.query)));
    } catch (error) {
      this.#noteListFailure(error, result);
    }

    // Most orders are in the first list, so nothing competes with it for the rate limit.
    const first = waiting.shift();
    if (first) await this.#sweepList(first, result);
    const sweepTheRest = async (): Promise<void> => {
      for (let list = waiting.shift(); list; list = waiting.shift()) {
        await this.#sweepList(list, result);
      }
    };
    await Promise.all(Array.from({ length: LISTS_AT_ONCE }, sweepTheRest));
    return result;
  }

  async #sweepList(list: OpenOrderList, result: SweepResult): Promise<void> {
    if (this.#refusedLists.has(list.name)) return;
    let hasAnswered = false;
    try {
      for await (const page of list.pages) {
        hasAnswered = true;
        const orders = page.filter(({ id }) => !result.found.has(id));
        for (const order of orders) result.found.set(order.id, order);
        if (orders.length > 0) await this.#cancel(orders);
      }
    } catch (error) {
      if (list.isOptional && !hasAnswered && error instanceof LookupError && isRefusal(error)) {
        this.#refusedLists.add(list.name);
      } else {
        this.#noteListFailure(error, result);
      }
    }
  }

  async #cancel(orders: OpenOrder[]): Promise<void> {
    const { api, query, explain } = this.client;
    console.log(`Cancelling ${orders.length} open ${orders.length === 1 ? 'order' : 'orders'}.`);
    for (const failure of await api.cancel(query, orders)) {
      this.#printOnce(`A cancel failed: ${explain(failure)}`);
    }
  }

  #noteListFailure(error: unknown, result: SweepResult): void {
    if (!(error instanceof LookupError)) throw error;
    result.listFailure = this.client.explain(error);
    this.#printOnce(`A list of open orders failed: ${result.listFailure}`);
  }

  #printOnce(message: string): void {
    if (!this.#printedErrors.has(message)) console.error(`${NAME}: ${message}`);
    this.#printedErrors.add(message);
  }
}
