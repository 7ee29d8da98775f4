// One part of the soak: one API on one store. The methods are in the order in which they are called.
import { setTimeout as sleep } from 'node:timers/promises';
import { Answers } from './answers.js';
import { Checks } from './checks.js';
import { Clients } from './clients.js';
import { Cluster, PENDING_MS } from './cluster.js';
import { checkCoverage } from './coverage.js';
import { checkGrowth, describeMeasurement, measure } from './growth.js';
import { JournalAudit } from './journal.js';
import { Keyring } from './keyring.js';
import { Ledger } from './ledger.js';
import { Market } from './market.js';
import { Plan } from './plan.js';
import { processFaultsFor } from './process-faults.js';
import { Secrets } from './secrets.js';
import { Traffic } from './traffic.js';
import { Upstream } from './upstream.js';

const MAX_ORDERS_PER_FAULT = 6000;
const MAX_ORDERS_PER_MEASUREMENT = 3000;

export class Soak {
  #parts;
  #faults;
  #schedule;
  #ordersPerFault;
  #ordersPerMeasurement;
  #faultsEndedAt;
  #measurements = [];

  constructor({ store, api, count, seed, hasJournal }) {
    this.api = api;
    this.checks = new Checks();
    // Each object takes what it needs from those that were made before it.
    const parts = { store, api, hasJournal, checks: this.checks, plan: new Plan(api, seed, count) };
    parts.secrets = new Secrets(parts);
    parts.keyring = new Keyring(parts);
    parts.market = new Market(parts);
    parts.ledger = new Ledger(parts);
    parts.upstream = new Upstream(parts);
    parts.cluster = new Cluster(parts);
    parts.answers = new Answers(parts);
    parts.clients = new Clients(parts);
    parts.traffic = new Traffic(store, (id) => parts.clients.act(id));
    this.#parts = parts;

    this.#faults = processFaultsFor(parts);
    const names = Object.keys(this.#faults);
    this.#schedule = parts.plan.shuffled(names);
    this.#ordersPerMeasurement = Math.min(MAX_ORDERS_PER_MEASUREMENT, Math.floor(count / 50));
    // Every fault must fit between the two measurements.
    const between = count - Math.floor(count / 10) - this.#ordersPerMeasurement;
    this.#ordersPerFault = Math.min(MAX_ORDERS_PER_FAULT, Math.floor(between / names.length));
  }

  get ordersStarted() {
    return this.#parts.traffic.next;
  }

  async start() {
    const { upstream, cluster } = this.#parts;
    await cluster.start(await upstream.listen());
  }

  /** Sends the orders up to `lastId`, except those that the next measurement needs. */
  async sendWithFaults(lastId) {
    const { plan, traffic, cluster } = this.#parts;
    const end = lastId - this.#ordersPerMeasurement;
    while (traffic.next + this.#ordersPerFault <= end) {
      const name = this.#schedule.next().value;
      const nextFaultAt = traffic.next + this.#ordersPerFault;
      await this.#faults[name](Math.floor(this.#ordersPerFault / 3));
      this.#faultsEndedAt = performance.now();
      this.checks.count(name);
      await traffic.send(nextFaultAt - traffic.next);
    }
    await traffic.send(end - traffic.next);
    await traffic.drain();
    // The state is scanned once more when the run stops, and by then it is large.
    if (lastId < plan.count) await cluster.scanState();
  }

  async measure() {
    const ids = this.#parts.traffic.reserve(this.#ordersPerMeasurement);
    this.#measurements.push(await measure(ids, this.#parts));
  }

  async stop() {
    const { cluster, keyring, upstream, hasJournal } = this.#parts;
    await cluster.scanState();
    await cluster.stopProxies();
    await keyring.settled();
    upstream.close();
    if (hasJournal) {
      // A record that a killed proxy left behind is pending until its deadline.
      await sleep(Math.max(0, this.#faultsEndedAt + PENDING_MS - performance.now()));
      const audit = new JournalAudit(this.#parts);
      await cluster.readJournal((record) => audit.add(record));
      audit.compareWithLedger();
    }
    await cluster.stopRedis();
  }

  judge({ checksGrowth }) {
    const { ledger, answers, checks } = this.#parts;
    ledger.close();
    answers.compareWithLedger();
    checkCoverage(Object.keys(this.#faults), this.#parts);
    if (checksGrowth) checkGrowth(this.#measurements, checks);
  }

  describe() {
    const { ledger, checks } = this.#parts;
    return [
      `${ledger.size} orders arrived, and ${ledger.placedTwice} were placed twice`,
      `counts: ${checks.describeCounts()}`,
      `daily budgets used: ${ledger.describeBudgets()}`,
      ...this.#measurements.map(describeMeasurement),
    ];
  }
}
