// Sends each order and cancel once, and judges or notes its answer.
import { setTimeout as sleep } from 'node:timers/promises';
import { TIMEOUT_MS } from './fleet.js';
import { getsWholeReply, replyTo, replyToCancel } from './replies.js';
import { CANCELS, ID_HEADER, ORDERS } from './upstream.js';

export const TOLD = { nothing: 0, notSent: 1, reply: 2 };
const BY_THE_LIMITS = ['limit_exceeded', 'halted', 'limit_unavailable'];
const NOT_SENT = [...BY_THE_LIMITS, 'upstream_unreachable'];
const SOON_MS = 3;
/** Refusals are quick, so without this an outage would use up the orders. */
const BACK_OFF_MS = 20;

/** Resolves with a whole answer, or with why there was none. */
function exchange(request, body, hangUp) {
  return new Promise((resolve) => {
    const broken = (error) => resolve({ broken: error.code ?? error.message });
    const leave = (why) => {
      resolve(why);
      request.destroy();
    };
    const hangUpNow = () => leave({ hungUp: true });
    request.on('error', broken).on('timeout', () => leave({ broken: 'silence' }));
    request.on('response', (response) => {
      const chunks = [];
      response.on('error', broken).on('data', (chunk) => chunks.push(chunk));
      response.on('end', () => resolve({ response, bytes: Buffer.concat(chunks) }));
    });
    if (hangUp === 'midBody') request.write(body.slice(0, 40), hangUpNow);
    else if (hangUp === 'atOnce') request.end(body, hangUpNow);
    else if (hangUp === 'soon') request.end(body, () => setTimeout(hangUpNow, SOON_MS));
    else request.end(body);
  });
}

const isSame = ({ response, bytes }, reply) =>
  response.statusCode === reply.status &&
  response.headers['content-encoding'] === reply.encoding &&
  bytes.equals(reply.bytes);

export class Callers {
  /** Names the halt or outage that is certain to be in force. */
  during = undefined;

  constructor(parts) {
    Object.assign(this, parts);
    this.told = new Uint8Array(parts.plan.count);
  }

  async act(order) {
    this.ledger.begun[order.id] = performance.now();
    const [error] = await Promise.all([
      this.#place(order),
      order.withCancel && this.#cancel(order),
    ]);
    if (error === 'halted' || error === 'limit_unavailable') await sleep(BACK_OFF_MS);
  }

  async #send(order, path, body, hangUp) {
    const proxy = this.fleet.pick(order.proxy);
    const { during } = this;
    const headers = { [ID_HEADER]: order.id, 'content-length': body.length };
    const started = performance.now();
    const request = proxy.doors.post(order, path, headers);
    let text = '';
    request.on('response', (response) => {
      text = `${response.rawHeaders.join(' ')} `;
      response.on('data', (chunk) => (text += chunk.toString('latin1')));
    });
    const answer = await exchange(request, body, hangUp);
    this.secrets.scan(text, `a reply about order ${order.id}`);
    const error = answer.response?.headers['x-proxy-error'];
    // The proxy's timeout also bounds a handshake and a request, which a busy machine can overrun.
    const isDropped =
      answer.broken && answer.broken !== 'silence' && !request.reusedSocket && !text;
    const wasTooSlow =
      performance.now() - started >= TIMEOUT_MS &&
      !proxy.child.isMeantToEnd &&
      (isDropped || (error && answer.response.statusCode === 408));
    if (wasTooSlow) this.findings.saw('too slow to ask');
    return {
      ...answer,
      proxy,
      error,
      wasTooSlow,
      during: during === this.during ? during : undefined,
    };
  }

  #broke({ broken, proxy }, what, isCut) {
    if (proxy.child.isMeantToEnd) this.findings.saw('lost with its proxy');
    else if (!isCut || broken === 'silence') this.findings.fail('answered', `${what}: ${broken}`);
  }

  async #place(order) {
    const { findings } = this;
    const { id, fault, hangUp } = order;
    const answer = await this.#send(order, ORDERS, order.body, hangUp);
    const { error } = answer;
    if (answer.hungUp) findings.saw(`hung up ${hangUp}`);
    else if (answer.wasTooSlow && fault !== 'cutReply') this.told[id] = TOLD.notSent;
    else if (answer.broken) this.#broke(answer, `order ${id}`, fault === 'cutReply');
    else if (error === 'outcome_unknown') findings.saw(error);
    else if (error) this.#refused(order, answer);
    else {
      this.told[id] = TOLD.reply;
      findings.saw(order.tunnel ? 'reply by tunnel' : 'reply by base URL');
      if (!getsWholeReply(fault) || !isSame(answer, replyTo(order))) {
        findings.fail('own', `order ${id} (${fault}) got another reply`);
      }
    }
    return error;
  }

  #refused({ id, caller, currency }, { error, bytes, proxy, during }) {
    this.told[id] = TOLD.notSent;
    if (!NOT_SENT.includes(error)) this.findings.fail('answered', `order ${id}: ${error}`);
    const { limit } = JSON.parse(bytes);
    this.findings.saw(limit ? `over ${limit}` : error);
    if (during && !limit) this.findings.saw(`order refused during ${during}`);
    if (limit !== 'max_daily_value') return;
    for (const { refusedBy } of this.ledger.budgetsOf(caller, currency)) refusedBy.add(proxy.index);
  }

  async #cancel(order) {
    const { findings } = this;
    const what = `cancel ${order.id}`;
    const answer = await this.#send(order, CANCELS, `{"order_ids":["o-${order.id}"]}`);
    const { error, during, wasTooSlow } = answer;
    if (wasTooSlow) return;
    if (answer.broken) this.#broke(answer, what, false);
    else if (BY_THE_LIMITS.includes(error)) findings.fail('cancels', `${what}: ${error}`);
    // It can meet a connection that the upstream has just closed.
    else if (error === 'outcome_unknown') findings.saw('cancel unknown');
    else if (error) findings.fail('answered', `${what}: ${error}`);
    else if (!isSame(answer, replyToCancel(order.id))) findings.fail('own', what);
    else findings.saw(during ? `cancel during ${during}` : 'cancel');
  }
}
