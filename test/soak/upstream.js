// Emulates Coinbase on loopback, and fails as the plan says.
import { once } from 'node:events';
import http from 'node:http';
import { MAX_ATTEMPTS } from './plan.js';
import { acceptance, jsonReply } from './replies.js';

/** The request's number is in a header, so that an order is known even if its body is never read. */
export const NUMBER_HEADER = 'x-soak-request';

function writeHead(response, { status, bytes, encoding }) {
  const headers = { 'content-type': 'application/json', 'content-length': bytes.length };
  if (encoding) headers['content-encoding'] = encoding;
  return response.writeHead(status, headers);
}

const writeReply = (response, reply) => writeHead(response, reply).end(reply.bytes);

const CONNECTION_FAULTS = {
  resetAfterBody: (response, reply, socket) => socket.resetAndDestroy(),
  stall() {},
  cutReply: (response, reply, socket) =>
    writeHead(response, reply).write(reply.bytes.subarray(0, 20), () => socket.destroy()),
  closeAfterReply: (response, reply, socket) =>
    writeHead(response, reply).end(reply.bytes, () => socket.destroy()),
};

function readBody(incoming, onBody) {
  let body = '';
  incoming.on('data', (bytes) => (body += bytes.toString('latin1'))).on('end', () => onBody(body));
}

export class Upstream {
  /** If this is set, it is called when an order has arrived, and before it is answered. */
  onOrder = undefined;
  #server = http.createServer({ keepAliveTimeout: 0 }, (...args) => this.#handle(...args));

  constructor({ api, plan, market, ledger, keyring, checks }) {
    Object.assign(this, { api, plan, market, ledger, keyring, checks });
  }

  /** Returns the port. */
  async listen() {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    return this.#server.address().port;
  }

  close() {
    this.#server.close().closeAllConnections();
  }

  #handle(incoming, response) {
    const { api, plan, market, ledger, keyring } = this;
    const { method, url, headers } = incoming;
    if (method === 'GET') {
      const json = api.lookUp(url, (product) => market.priceOf(product));
      return writeReply(response, jsonReply(json ? 200 : 503, json ?? {}));
    }
    const number = Number(headers[NUMBER_HEADER]);
    const id = Math.floor(number / MAX_ATTEMPTS);
    const isOrder = url === api.ordersPath;
    if (!ledger.startedAt[number] || !(isOrder || url === api.cancelRequest(id).path)) {
      this.checks.fail('intact', 'a write that no client made');
      return incoming.socket.destroy();
    }
    const key = keyring.identify(headers, id, ledger.startedAt[number]);
    if (isOrder) {
      const request = plan.request(plan.order(id), number % MAX_ATTEMPTS);
      return this.#answerOrder(incoming, response, request, key);
    }
    ledger.addCancel(id);
    readBody(incoming, (body) => {
      keyring.verifySample(key, incoming, body, id);
      writeReply(response, jsonReply(200, api.cancelled(id)));
    });
  }

  #answerOrder(incoming, response, request, key) {
    const { fault, order } = request;
    // The headers are enough: from here on, the proxy cannot know that the order was not placed.
    this.ledger.addOrder(request, key?.number);
    this.onOrder?.(request);
    if (fault.name !== 'none') this.checks.count(fault.name);
    if (fault.name === 'resetBeforeBody') return incoming.socket.resetAndDestroy();
    readBody(incoming, (body) => {
      if (body !== request.body) this.checks.fail('intact', `order ${order.id}`);
      this.keyring.verifySample(key, incoming, body, order.id);
      const reply = (fault.reply ?? acceptance)(this.api, order.id);
      (CONNECTION_FAULTS[fault.name] ?? writeReply)(response, reply, incoming.socket);
    });
  }
}
