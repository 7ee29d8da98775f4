// Sends each order, with the retries and the cancel that the plan gives it.
import { setTimeout as sleep } from 'node:timers/promises';
import { PENDING_MS, TIMEOUT_MS } from './cluster.js';
import { MAX_ATTEMPTS } from './plan.js';
import { NUMBER_HEADER } from './upstream.js';

/** Refusals are quick, so without this an outage would use up the orders. */
const BACK_OFF_MS = 20;
/** A client has no reason to retry after these results. */
const FINAL_RESULTS = ['accepted', 'limit_exceeded', 'duplicate_order_id'];

export class Clients {
  /** This names the halt or the outage that is certain to be in effect. */
  outage = undefined;

  constructor({ api, plan, cluster, ledger, answers, secrets, checks }) {
    Object.assign(this, { api, plan, cluster, ledger, answers, secrets, checks });
  }

  async act(id) {
    const order = this.plan.order(id);
    const first = this.plan.request(order, 0);
    await Promise.all([this.#placeWithRetries(first), order.hasCancel && this.#cancel(first)]);
  }

  async #placeWithRetries(first) {
    const { plan, checks } = this;
    const { order } = first;
    if (order.retry === 'concurrently') {
      checks.count('sent twice at once');
      return Promise.all([this.#place(first), this.#place(plan.request(order, 1))]);
    }
    let result = await this.#place(first);
    if (order.retry === 'never') return;
    if (order.retry !== 'afterFailure') return this.#place(plan.request(order, 1));
    for (let attempt = 1; attempt < MAX_ATTEMPTS && !FINAL_RESULTS.includes(result); attempt++) {
      // Some clients come back while the killed proxy's record is pending, and some after that.
      if (result === 'killed' && order.id % 2 === 1) await sleep(PENDING_MS);
      checks.count(`retry after ${result}`);
      result = await this.#place(plan.request(order, attempt));
    }
  }

  async #place(request) {
    this.ledger.startedAt[request.number] = performance.now();
    const result = this.answers.checkOrder(request, await this.#send(request));
    if (result === 'halted' || result === 'limit_unavailable') await sleep(BACK_OFF_MS);
    return result;
  }

  async #cancel(first) {
    const { id } = first.order;
    const request = { ...first, ...this.api.cancelRequest(id), hangUp: 'never' };
    this.answers.checkCancel(id, await this.#send(request));
  }

  async #send(request) {
    const proxy = this.cluster.pick(request.proxyNumber);
    const { outage } = this;
    const startedAt = performance.now();
    const answer = await proxy.connections.send(request, { [NUMBER_HEADER]: request.number });
    const { response, bytes, broken } = answer;
    if (response) {
      const head = Buffer.from(`${response.rawHeaders.join(' ')} `, 'latin1');
      this.secrets.scan(Buffer.concat([head, bytes]), `a reply about order ${request.order.id}`);
    }
    const error = broken || answer.hungUp ? undefined : response.headers['x-proxy-error'];
    // The proxy's timeout also bounds a handshake and a request, and a busy machine can exceed it.
    const wasDropped = broken && broken !== 'timeout' && answer.isNewConnection && !response;
    const wasTooSlow =
      performance.now() - startedAt >= TIMEOUT_MS &&
      !proxy.child.isMeantToEnd &&
      (wasDropped || (error && response.statusCode === 408));
    if (wasTooSlow) this.checks.count('request too slow');
    // The outage is named only if it lasted for the whole request.
    answer.outage = outage === this.outage ? outage : undefined;
    return Object.assign(answer, { proxy, error, wasTooSlow });
  }
}
