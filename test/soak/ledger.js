// What reached the upstream. Callers and upstream are in one process, so all times share a clock.
import { appraise, readLimits, readOrder } from './rules.js';

/** A second short, since the stores count by the wall clock and this ledger does not. */
const MINUTE_MS = 59_000;
const ALL = 'all';

export class Ledger {
  size = 0;
  budgets = [];
  #halts = [];
  #sets;
  #callerOf;
  #cancels;

  constructor(plan, market, findings) {
    this.market = market;
    this.findings = findings;
    this.begun = new Float64Array(plan.count);
    this.arrived = new Float64Array(plan.count);
    this.#callerOf = new Uint8Array(plan.count);
    this.#cancels = new Uint8Array(plan.count);
    const named = Object.entries({ [ALL]: plan.limits.shared, ...plan.limits.callers });
    this.#sets = named.map(([owner, limits]) => ({ owner, ...readLimits(limits) }));
    for (const { owner, daily } of this.#sets) {
      for (const [currency, cap] of daily ?? []) {
        const isAmple = owner === ALL && currency === 'USD';
        this.budgets.push({ owner, currency, cap, isAmple, used: 0n, refusedBy: new Set() });
      }
    }
  }

  budgetsOf(caller, currency) {
    return this.budgets.filter(
      (budget) => budget.currency === currency && (budget.owner === ALL || budget.owner === caller),
    );
  }

  halted(from, to) {
    this.#halts.push({ from, to });
  }

  cancelArrived(id) {
    if (this.#cancels[id]) this.findings.fail('once', `cancel ${id}`);
    this.#cancels[id] = 1;
  }

  enter({ id, caller, body }, isPlainlyRejected) {
    if (this.arrived[id]) this.findings.fail('once', `order ${id}`);
    else this.size++;
    this.arrived[id] = performance.now();
    this.#callerOf[id] = this.#sets.findIndex(({ owner }) => owner === caller);

    const order = readOrder(body);
    const books = this.market.usableSince(order.product, this.begun[id]);
    const sets = [this.#sets[0], this.#sets[this.#callerOf[id]]];
    const { value, broken } = appraise(order, books, sets);
    if (broken) this.findings.fail('perOrder', `order ${id} of ${caller} is over ${broken}`);
    if (broken || isPlainlyRejected) return;
    // A run is shorter than a day, so nothing ever leaves a total.
    for (const budget of this.budgetsOf(caller, order.currency)) {
      budget.used += value;
      if (budget.used <= budget.cap) continue;
      this.findings.fail('daily', `order ${id} passes the ${order.currency} of ${budget.owner}`);
    }
  }

  close() {
    const ids = Uint32Array.from(this.arrived.keys()).filter((id) => this.arrived[id]);
    for (const id of ids) {
      const begun = this.begun[id];
      if (this.#halts.some(({ from, to }) => begun >= from && begun <= to)) {
        this.findings.fail('halt', `order ${id}`);
      }
    }
    for (const [index, { owner, perMinute }] of this.#sets.entries()) {
      if (!perMinute) continue;
      const most = this.#busiestMinute(
        owner === ALL ? ids : ids.filter((id) => this.#callerOf[id] === index),
      );
      if (most > perMinute) this.findings.fail('perMinute', `${most} of ${perMinute} by ${owner}`);
    }
  }

  /** An order is counted between its start and its arrival, so both must lie in the minute. */
  #busiestMinute(ids) {
    const sorted = (times) => Float64Array.from(ids, (id) => times[id]).sort();
    const [starts, arrivals] = [sorted(this.begun), sorted(this.arrived)];
    let [most, arrived] = [0, 0];
    for (const [earlier, start] of starts.entries()) {
      while (arrivals[arrived] < start + MINUTE_MS) arrived++;
      most = Math.max(most, arrived - earlier);
    }
    return most;
  }

  describeBudgets() {
    const describe = ({ owner, currency, used, cap }) =>
      `${currency} of ${owner} ${Number((used * 10_000n) / cap) / 100}%`;
    return this.budgets.map(describe).join(', ');
  }
}
