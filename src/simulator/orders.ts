import { randomUUID } from 'node:crypto';
import Big from 'big.js';
import type { OrderBody } from './order-bodies.js';
import { amounts, marketPrice, reaches, reject, termsOf, TYPES, type Terms } from './terms.js';
import { Wallets } from './wallets.js';

const MAX_ORDERS = 1000;
/** Below MAX_ORDERS, so that there is always a finished order to forget. */
const MAX_OPEN = 500;

export interface Order {
  id: string;
  clientId: string;
  sequence: number;
  created: Date;
  status: 'OPEN' | 'FILLED' | 'CANCELLED' | 'EXPIRED';
  terms: Terms;
  filled?: Date;
}

export function spends(terms: Terms): { currency: string; amount: Big } {
  return terms.side === 'BUY'
    ? { currency: terms.product.quote, amount: amounts(terms).total }
    : { currency: terms.product.base, amount: terms.size };
}

/** One account's orders and the balances they move. An order fills whole or not at all. */
export class Orders {
  readonly wallets = new Wallets();
  /** Newest first. */
  readonly all: Order[] = [];
  #sequence = 0;

  get(id: unknown): Order | undefined {
    return this.all.find((order) => order.id === id);
  }

  /** Worked out from the open orders, so that no hold can outlive its order. */
  held(currency: string, except?: Order): Big {
    return this.#open()
      .filter((order) => order !== except)
      .map(({ terms }) => spends(terms))
      .reduce((sum, hold) => (hold.currency === currency ? sum.plus(hold.amount) : sum), Big(0));
  }

  /** The terms of an order that could be placed now, in place of `replaced` if that is given. */
  check(body: OrderBody, replaced?: Order): Terms {
    const terms = termsOf(body);
    const { currency, amount } = spends(terms);
    if (amount.plus(this.held(currency, replaced)).gt(this.wallets.balance(currency))) {
      reject('INSUFFICIENT_FUND', `Insufficient balance in the ${currency} account.`);
    }
    return terms;
  }

  place(body: OrderBody): Order {
    const clientId =
      body.client_order_id ?? reject('INVALID_REQUEST', 'An order needs a client_order_id.');
    // As at Coinbase, a repeated id returns the first order.
    const first = this.all.find((order) => order.clientId === clientId);
    if (first) return first;
    const terms = this.check(body);
    if (!terms.marketable && this.#open().length >= MAX_OPEN) {
      reject('INVALID_REQUEST', `The demo stand-in keeps ${MAX_OPEN} open orders at most.`);
    }
    const sequence = ++this.#sequence;
    const order: Order = {
      id: randomUUID(),
      clientId,
      sequence,
      created: new Date(),
      status: 'OPEN',
      terms,
    };
    this.all.unshift(order);
    this.enter(order, terms);
    if (this.all.length > MAX_ORDERS) {
      this.all.splice(
        this.all.findLastIndex(({ status }) => status !== 'OPEN'),
        1,
      );
    }
    return order;
  }

  /** Puts a new or edited order on the market, on terms that have passed `check`. */
  enter(order: Order, terms: Terms): void {
    order.terms = terms;
    if (terms.marketable) this.#fill(order);
    else if (!TYPES[terms.type]?.startsWith('GOOD_UNTIL')) order.status = 'CANCELLED';
  }

  /** Expires resting orders, and fills those that the price has reached. */
  catchUp(): void {
    for (const order of this.#open()) {
      const { product, side, price, settings } = order.terms;
      if (Date.parse(settings.end_time ?? '') <= Date.now()) order.status = 'EXPIRED';
      else if (reaches(side, price, marketPrice(product, side))) this.#fill(order);
    }
  }

  #open(): Order[] {
    return this.all.filter(({ status }) => status === 'OPEN');
  }

  #fill(order: Order): void {
    const { product, side, size } = order.terms;
    const sign = side === 'BUY' ? 1 : -1;
    this.wallets.add(product.base, size.times(sign));
    this.wallets.add(product.quote, amounts(order.terms).total.times(-sign));
    order.status = 'FILLED';
    order.filled = new Date();
  }
}
