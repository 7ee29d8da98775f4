import { randomUUID } from 'node:crypto';
import type { Json } from './verify.js';

const MAX_ORDERS = 1000;
const BALANCES = { USD: '10000.00', BTC: '0.25', ETH: '3.5' };

const ACCOUNTS = Object.entries(BALANCES).map(([currency, value]) => ({
  uuid: randomUUID(),
  name: `${currency} demo wallet`,
  currency,
  available_balance: { value, currency },
}));

/** A made-up price that drifts with the time. */
export function price(): string {
  return (60_000 + 500 * Math.sin(Date.now() / 20_000)).toFixed(2);
}

/** A few Advanced Trade endpoints over made-up data. Orders stay open until they are cancelled. */
export class Brokerage {
  readonly #orders: Json[] = [];

  /** `route` is a method and a path below /api/v3/brokerage. Undefined means not found. */
  answer(route: string, body: Json): Json | undefined {
    const product = /^GET \/products\/([\w-]+)\/ticker$/.exec(route)?.[1];
    if (product) {
      const trade = {
        product_id: product,
        price: price(),
        size: '0.01',
        side: 'BUY',
        time: new Date(),
      };
      return { trades: [trade], best_bid: trade.price, best_ask: trade.price };
    }
    switch (route) {
      case 'GET /accounts':
        return { accounts: ACCOUNTS, has_next: false, cursor: '', size: ACCOUNTS.length };
      case 'GET /key_permissions':
        return { can_view: true, can_trade: true, can_transfer: false, portfolio_type: 'DEFAULT' };
      case 'GET /orders/historical/batch':
        return { orders: this.#orders, has_next: false, cursor: '' };
      case 'POST /orders':
        return this.#place(body);
      case 'POST /orders/batch_cancel':
        return {
          results: (Array.isArray(body.order_ids) ? body.order_ids : []).map((id) =>
            this.#cancel(id),
          ),
        };
      default:
        return undefined;
    }
  }

  #place({ client_order_id, product_id, side, order_configuration }: Json): Json {
    if (!client_order_id || !product_id || !side || !order_configuration) {
      const message = 'An order needs client_order_id, product_id, side and order_configuration.';
      return { success: false, error_response: { error: 'INVALID_REQUEST', message } };
    }
    // As at Coinbase, a repeated id returns the first order.
    let order = this.#orders.find((each) => each.client_order_id === client_order_id);
    if (!order) {
      order = {
        order_id: randomUUID(),
        client_order_id,
        product_id,
        side,
        order_configuration,
        status: 'OPEN',
      };
      this.#orders.unshift(order);
      this.#orders.splice(MAX_ORDERS);
    }
    return {
      success: true,
      success_response: { order_id: order.order_id, product_id, side, client_order_id },
    };
  }

  #cancel(id: unknown): Json {
    const order = this.#orders.find(({ order_id, status }) => order_id === id && status === 'OPEN');
    if (!order) return { success: false, failure_reason: 'UNKNOWN_CANCEL_ORDER', order_id: id };
    order.status = 'CANCELLED';
    return { success: true, order_id: id };
  }
}
