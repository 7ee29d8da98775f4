// What a run claims, what spoke against each claim, and what was seen to happen.
const CLAIMS = {
  once: 'no order or cancel arrives twice',
  intact: 'each order arrives as it was written',
  signed: 'signatures are valid, and by a key still in use',
  perOrder: 'no order is over a limit',
  daily: 'no daily value is passed',
  perMinute: 'no count of orders a minute is passed',
  notSent: 'every "not sent" is true',
  own: "every whole answer is that order's own",
  answered: 'every request gets an answer that the faults explain',
  halt: 'nothing begun during a halt arrives',
  cancels: 'no limit, halt or outage stops a cancel',
  secrets: 'no secret is in any output, reply or state file',
  alive: 'no process ends by itself',
  covered: 'every fault and every refusal occurs',
  exhausted: 'daily values are used up, with proxies competing',
  mostSent: 'most orders are sent',
};
const EXAMPLES = 3;

export class Findings {
  #claims = new Map(
    Object.entries(CLAIMS).map(([name, text]) => [name, { text, count: 0, examples: [] }]),
  );
  #seen = new Map();

  claim(name, text) {
    this.#claims.set(name, { text, count: 0, examples: [] });
  }

  fail(name, example) {
    const claim = this.#claims.get(name);
    if (claim.count++ < EXAMPLES) claim.examples.push(example);
  }

  saw(what) {
    this.#seen.set(what, this.timesSeen(what) + 1);
  }

  timesSeen(what) {
    return this.#seen.get(what) ?? 0;
  }

  describeSeen() {
    const all = [...this.#seen].map(([what, times]) => `${what} ${times}`);
    return all.sort().join(', ');
  }

  results() {
    return [...this.#claims.values()].map(({ text, count, examples }) => [
      text,
      count > 0 ? `${count} against, such as: ${examples.join('; ')}` : undefined,
    ]);
  }
}
