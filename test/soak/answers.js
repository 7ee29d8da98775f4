// Checks the answers that the clients get, against the plan and against the ledger.
import { MAX_ATTEMPTS } from './plan.js';
import { acceptance, jsonReply } from './replies.js';
import { BUDGET_SIDES } from './rules.js';

/** What an answer says about its own request. With no entry, it says nothing. */
const SAYS = { notSent: 1, sent: 2 };
const BY_THE_LIMITS = ['limit_exceeded', 'halted', 'limit_unavailable'];
const NOT_SENT = [...BY_THE_LIMITS, 'upstream_unreachable', 'duplicate_order_id'];
/** These tell a client that its order does not exist. With the store down, the proxy cannot know. */
const DENIALS = ['limit_exceeded', 'halted', 'upstream_unreachable', 'rejected'];

const isSame = ({ response, bytes }, reply) =>
  response.statusCode === reply.status &&
  response.headers['content-encoding'] === reply.encoding &&
  bytes.equals(reply.bytes);

export class Answers {
  #said;
  #firstProxy;

  constructor({ api, plan, ledger, keyring, checks }) {
    Object.assign(this, { api, ledger, keyring, checks });
    this.#said = new Uint8Array(plan.requestCount);
    this.#firstProxy = new Uint8Array(plan.count);
    /** This is 1 for each order whose acceptance reached its client. */
    this.wasAccepted = new Uint8Array(plan.count);
  }

  /** Returns the result as the client sees it: an error code, or a word such as `accepted`. */
  checkOrder(request, answer) {
    const { number, attempt, order } = request;
    if (attempt === 0) this.#firstProxy[order.id] = answer.proxy.index;
    const result = this.#readAnswer(request, answer);
    if (result === 'accepted') this.wasAccepted[order.id] = 1;
    const placedAt = this.ledger.placedAt[order.id];
    if (placedAt && placedAt < this.ledger.startedAt[number] && DENIALS.includes(result)) {
      this.checks.fail('retry', `attempt ${attempt} of order ${order.id}: ${result}`);
    }
    return result;
  }

  #readAnswer(request, answer) {
    const { number, order, fault, hangUp } = request;
    const isCut = fault.name === 'cutReply';
    if (answer.hungUp) {
      this.checks.count(`hung up ${hangUp}`);
      return 'hanging up';
    }
    if (answer.wasTooSlow && !isCut) {
      this.#said[number] = SAYS.notSent;
      return 'too slow';
    }
    if (answer.broken) return this.#checkBroken(answer, `order ${order.id}`, isCut);
    if (answer.error === 'outcome_unknown') return this.#countUnknown(request);
    if (answer.error) return this.#checkRefusal(request, answer);
    if (answer.response.headers['x-proxy-replayed']) return this.#checkReplay(request, answer);

    this.#said[number] = SAYS.sent;
    this.checks.count(request.usesTunnel ? 'reply by tunnel' : 'reply by base URL');
    if (!fault.reply || !isSame(answer, fault.reply(this.api, order.id))) {
      this.checks.fail('ownReply', `order ${order.id} (${fault.name}) got another reply`);
    }
    return fault.proves ?? 'an unclear reply';
  }

  #checkBroken({ broken, proxy }, what, isCut) {
    if (proxy.child.isMeantToEnd) {
      this.checks.count('lost with its proxy');
      return 'killed';
    }
    if (!isCut || broken === 'timeout') this.checks.fail('answered', `${what}: ${broken}`);
    return 'a broken connection';
  }

  #countUnknown({ number, order }) {
    const { ledger, checks } = this;
    checks.count('outcome_unknown');
    if (ledger.placedAt[order.id] && !ledger.arrivedAt[number]) checks.count('retry held back');
    return 'outcome_unknown';
  }

  #checkReplay(request, answer) {
    const { ledger, checks } = this;
    const { id } = request.order;
    this.#said[request.number] = SAYS.notSent;
    checks.count('replayed');
    if (request.isReserialized) checks.count('replayed for other JSON');
    if (answer.proxy.index !== this.#firstProxy[id]) checks.count('replayed by another proxy');
    const wasAccepted = ledger.acceptances[id] > 0 && ledger.isPlacedOrder(request);
    if (!wasAccepted || !isSame(answer, acceptance(this.api, id))) {
      checks.fail('ownReply', `order ${id} got a replay of a reply that it never had`);
    }
    return 'accepted';
  }

  #checkRefusal({ number, order }, { error, bytes, proxy, outage }) {
    const { ledger, checks } = this;
    this.#said[number] = SAYS.notSent;
    if (!NOT_SENT.includes(error)) checks.fail('answered', `order ${order.id}: ${error}`);
    if (error === 'duplicate_order_id' && !this.#mayDifferFromEarlier(order)) {
      checks.fail('answered', `order ${order.id} was not recognised as the same order`);
    }
    const { limit } = JSON.parse(bytes);
    checks.count(limit ? `over ${limit}` : error);
    if (outage && !limit) checks.count(`order refused during ${outage}`);
    if (limit in BUDGET_SIDES) {
      const budgets = ledger
        .budgetsOf(order)
        .filter((each) => each.isScarce && each.limit === limit);
      if (budgets.length === 0) checks.fail('rightBudget', `order ${order.id}: ${limit}`);
      for (const { refusedBy } of budgets) refusedBy.add(proxy.index);
    }
    return error;
  }

  /** A request that is signed with another key is another order. */
  #mayDifferFromEarlier({ id, retry }) {
    const firstStartedAt = this.ledger.startedAt[id * MAX_ATTEMPTS];
    return retry === 'reusingId' || this.keyring.mayHaveChangedSince(firstStartedAt);
  }

  checkCancel(id, answer) {
    const { checks } = this;
    const { error, outage } = answer;
    const what = `cancel ${id}`;
    if (answer.wasTooSlow) return;
    if (answer.broken) this.#checkBroken(answer, what, false);
    else if (BY_THE_LIMITS.includes(error)) checks.fail('cancels', `${what}: ${error}`);
    // A cancel can get a connection that the upstream has just closed.
    else if (error === 'outcome_unknown') checks.count('cancel unknown');
    else if (error) checks.fail('answered', `${what}: ${error}`);
    else if (!isSame(answer, jsonReply(200, this.api.cancelled(id)))) checks.fail('ownReply', what);
    else checks.count(outage ? `cancel during ${outage}` : 'cancel');
  }

  /** Call this once nothing more can arrive. */
  compareWithLedger() {
    for (const [number, said] of this.#said.entries()) {
      const arrived = this.ledger.arrivedAt[number] > 0;
      const id = Math.floor(number / MAX_ATTEMPTS);
      if (said === SAYS.notSent && arrived) this.checks.fail('notSent', `order ${id} arrived`);
      if (said === SAYS.sent && !arrived) this.checks.fail('ownReply', `order ${id} never arrived`);
    }
  }
}
