// What reached the upstream. The clients and the upstream are in one process, so they share a clock.
import { decimal, ONE } from './decimal.js';
import { ampleBudget } from './limits.js';
import { MAX_ATTEMPTS } from './plan.js';
import { evaluate, readLimits } from './rules.js';

/** This is a second short, because the stores use the wall clock and the ledger does not. */
const MINUTE_MS = 59_000;
const ALL = 'all';

export class Ledger {
  /** The number of requests for orders that arrived. */
  size = 0;
  placedTwice = 0;
  #halts = [];
  #limitSets;
  #callerOf;
  #cancels;
  #placedWithKey;
  #placedOtherOrder;

  constructor({ api, plan, market, checks }) {
    Object.assign(this, { api, market, checks });
    // These are indexed by the request's number.
    this.startedAt = new Float64Array(plan.requestCount);
    this.arrivedAt = new Float64Array(plan.requestCount);
    this.#callerOf = new Uint8Array(plan.requestCount);
    // These are indexed by the order's id.
    this.placedAt = new Float64Array(plan.count);
    this.rejections = new Uint8Array(plan.count);
    this.acceptances = new Uint8Array(plan.count);
    this.#placedWithKey = new Uint16Array(plan.count);
    this.#placedOtherOrder = new Uint8Array(plan.count);
    this.#cancels = new Uint8Array(plan.count);

    const owners = Object.entries({ [ALL]: plan.limits.shared, ...plan.limits.callers });
    this.#limitSets = owners.map(([owner, limits]) => ({ owner, ...readLimits(limits) }));
    const ample = decimal(`${ampleBudget(plan.count)}`) * ONE;
    this.budgets = this.#limitSets.flatMap(({ owner, budgets }) =>
      budgets.map((budget) => ({
        ...budget,
        name: `${budget.limit} in ${budget.currency} of ${owner}`,
        owner,
        isScarce: budget.cap < ample,
        used: 0n,
        refusedBy: new Set(),
      })),
    );
  }

  budgetsOf({ caller, currency, side }) {
    return this.budgets.filter(
      (budget) =>
        budget.currency === currency &&
        (budget.side ?? side) === side &&
        (budget.owner === ALL || budget.owner === caller),
    );
  }

  /** Says whether the order that was placed under this request's id is the one in the request. */
  isPlacedOrder({ order, isOtherOrder }) {
    return this.#placedOtherOrder[order.id] === Number(isOtherOrder);
  }

  addHalt(from, to) {
    this.#halts.push({ from, to });
  }

  addCancel(id) {
    if (this.#cancels[id]) this.checks.fail('arrivesOnce', `cancel ${id}`);
    this.#cancels[id] = 1;
  }

  addOrder(request, keyNumber) {
    const { number, order, fault } = request;
    const { id, caller } = order;
    if (this.arrivedAt[number]) this.checks.fail('arrivesOnce', `order ${id}`);
    else this.size++;
    this.arrivedAt[number] = performance.now();
    this.#callerOf[number] = this.#limitSets.findIndex(({ owner }) => owner === caller);
    this.#place(request, keyNumber);

    const books = this.market.usableSince(order.product, this.startedAt[number]);
    const limitSets = [this.#limitSets[0], this.#limitSets[this.#callerOf[number]]];
    const { value, exceeded } = evaluate(order, books, limitSets);
    if (exceeded) this.checks.fail('perOrder', `order ${id} of ${caller} is over ${exceeded}`);
    if (exceeded || fault.proves === 'rejected') return;
    // A run is shorter than a day, so no value expires. A resend counts again, as it does in the proxy.
    for (const budget of this.budgetsOf(order)) {
      budget.used += value;
      if (budget.used > budget.cap) this.checks.fail('daily', `order ${id} exceeds ${budget.name}`);
    }
  }

  #place(request, keyNumber) {
    const { order, fault, isOtherOrder } = request;
    const { id } = order;
    if (fault.proves === 'accepted') this.acceptances[id]++;
    if (this.placedAt[id]) return this.#placeAgain(request, keyNumber);
    if (fault.proves === 'rejected') return void this.rejections[id]++;
    if (this.rejections[id] > 0) this.checks.count('placed after a rejection');
    this.placedAt[id] = performance.now();
    this.#placedWithKey[id] = keyNumber;
    this.#placedOtherOrder[id] = Number(isOtherOrder);
  }

  /**
   * Exchange places every order that it gets. Advanced Trade ignores a repeated id, but only within
   * one portfolio, and here each key has its own. It also ignores a different order with that id.
   */
  #placeAgain(request, keyNumber) {
    const { id } = request.order;
    if (!this.api.deduplicates || keyNumber !== this.#placedWithKey[id]) {
      if (request.fault.proves !== 'rejected') this.placedTwice++;
      this.checks.fail('placedOnce', `order ${id} arrived again as attempt ${request.attempt}`);
    } else if (!this.isPlacedOrder(request)) {
      this.checks.fail('placedOnce', `the id of order ${id} arrived with two different orders`);
    } else {
      this.checks.count('resent');
    }
  }

  close() {
    const numbers = Uint32Array.from(this.arrivedAt.keys()).filter((each) => this.arrivedAt[each]);
    for (const number of numbers) {
      const startedAt = this.startedAt[number];
      if (this.#halts.some(({ from, to }) => startedAt >= from && startedAt <= to)) {
        this.checks.fail('halt', `order ${Math.floor(number / MAX_ATTEMPTS)}`);
      }
    }
    for (const [index, { owner, perMinute }] of this.#limitSets.entries()) {
      if (!perMinute) continue;
      const most = this.#countInBusiestMinute(
        owner === ALL ? numbers : numbers.filter((number) => this.#callerOf[number] === index),
      );
      if (most > perMinute) this.checks.fail('perMinute', `${most} of ${perMinute} by ${owner}`);
    }
  }

  /** The proxy counts an order between its start and its arrival, so both must be in the minute. */
  #countInBusiestMinute(numbers) {
    const sorted = (times) => Float64Array.from(numbers, (number) => times[number]).sort();
    const arrivals = sorted(this.arrivedAt);
    let most = 0;
    let arrived = 0;
    for (const [earlier, start] of sorted(this.startedAt).entries()) {
      while (arrivals[arrived] < start + MINUTE_MS) arrived++;
      most = Math.max(most, arrived - earlier);
    }
    return most;
  }

  describeBudgets() {
    const describe = ({ name, used, cap }) => `${name} ${Number((used * 10_000n) / cap) / 100}%`;
    return this.budgets
      .filter(({ isScarce }) => isScarce)
      .map(describe)
      .join(', ');
  }
}
