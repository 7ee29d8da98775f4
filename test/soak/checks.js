// What a run checks, the failures of each check, and how often each kind of event occurred.
const CHECKS = {
  arrivesOnce: 'no request arrives twice',
  placedOnce: 'no client id is placed twice',
  intact: 'each order arrives as it was written',
  signed: 'signatures are valid, and made with a key that is still in use',
  perOrder: 'no order is over an order limit',
  daily: 'no daily budget is exceeded',
  rightBudget: 'a budget refuses only the orders that it applies to',
  perMinute: 'no count of orders per minute is exceeded',
  notSent: 'no request that was refused or replayed arrives',
  ownReply: "every whole reply is that order's own",
  retry: 'a retry of an order that may exist is never refused or rejected as a new order',
  answered: 'every request gets an answer that the faults explain',
  halt: 'nothing that starts during a halt arrives',
  cancels: 'no order limit, halt or outage stops a cancel',
  secrets: 'no secret is in any output, reply or state file',
  alive: 'no process ends by itself',
  covered: 'every fault, refusal and kind of retry occurs',
  exhausted: 'daily budgets are used up, with proxies competing',
  mostSent: 'most orders are sent',
};
const MAX_EXAMPLES = 3;

export class Checks {
  #checks = new Map();
  #counts = new Map();

  constructor() {
    for (const [name, text] of Object.entries(CHECKS)) this.add(name, text);
  }

  add(name, text) {
    this.#checks.set(name, { text, failures: 0, examples: [] });
  }

  fail(name, example) {
    const check = this.#checks.get(name);
    if (check.failures++ < MAX_EXAMPLES) check.examples.push(example);
  }

  count(event) {
    this.#counts.set(event, this.countOf(event) + 1);
  }

  countOf(event) {
    return this.#counts.get(event) ?? 0;
  }

  describeCounts() {
    const all = [...this.#counts].map(([event, times]) => `${event} ${times}`);
    return all.sort().join(', ');
  }

  /** Gives the text of each check, with a description of its failures if it had any. */
  results() {
    return [...this.#checks.values()].map(({ text, failures, examples }) => [
      text,
      failures > 0 ? `${failures} failures, such as: ${examples.join('; ')}` : undefined,
    ]);
  }
}
