// Stands in for Coinbase on loopback, and fails as the plan says.
import { once } from 'node:events';
import http from 'node:http';
import { isPlainRejection, replyTo, replyToCancel } from './replies.js';

const V3 = '/api/v3/brokerage';
export const [ORDERS, CANCELS] = [`${V3}/orders`, `${V3}/orders/batch_cancel`];
/** In a header, so that an order is known even if its body is never read. */
export const ID_HEADER = 'x-soak-id';

function head(response, { status, bytes, encoding }) {
  const headers = { 'content-type': 'application/json', 'content-length': bytes.length };
  if (encoding) headers['content-encoding'] = encoding;
  return response.writeHead(status, headers);
}

const whole = (response, reply) => head(response, reply).end(reply.bytes);

const AFTER_BODY = {
  resetAfterBody: (response, reply, socket) => socket.resetAndDestroy(),
  stall() {},
  cutReply: (response, reply, socket) =>
    head(response, reply).write(reply.bytes.subarray(0, 20), () => socket.destroy()),
  closeAfterReply: (response, reply, socket) =>
    head(response, reply).end(reply.bytes, () => socket.destroy()),
};

export async function startUpstream({ plan, market, ledger, keyring, findings }) {
  function lookUp(url) {
    const book = /\/product_book\?product_id=([\w-]+)/.exec(url);
    if (book) return market.book(book[1]);
    const product = /\/market\/products\/\w+-(\w+)$/.exec(url);
    if (product) return { product_type: 'SPOT', quote_currency_id: product[1] };
    return url === `${V3}/time` ? { epochMillis: `${Date.now()}` } : undefined;
  }

  function onOrder(request, response, order) {
    const { id, fault } = order;
    // Entered by its head alone: from here on, the proxy cannot know that it was not carried out.
    ledger.enter(order, isPlainRejection(fault));
    if (fault !== 'none') findings.saw(fault);
    if (fault === 'resetBeforeBody') return request.socket.resetAndDestroy();
    let body = '';
    request.setEncoding('latin1').on('data', (text) => (body += text));
    request.on('end', () => {
      if (body !== order.body) findings.fail('intact', `order ${id}`);
      (AFTER_BODY[fault] ?? whole)(response, replyTo(order), request.socket);
    });
  }

  const server = http.createServer({ keepAliveTimeout: 0 }, (request, response) => {
    const { method, url, headers } = request;
    if (method !== 'POST') {
      const answer = lookUp(url);
      return whole(response, {
        status: answer ? 200 : 503,
        bytes: Buffer.from(JSON.stringify(answer ?? {})),
      });
    }
    const id = Number(headers[ID_HEADER]);
    if (!ledger.begun[id] || (url !== ORDERS && url !== CANCELS)) {
      findings.fail('intact', 'a write that no caller made');
      return request.socket.destroy();
    }
    keyring.check(request, id, ledger.begun[id]);
    if (url === ORDERS) return onOrder(request, response, plan.order(id));
    ledger.cancelArrived(id);
    request.resume().on('end', () => whole(response, replyToCancel(id)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { port: server.address().port, close: () => server.close().closeAllConnections() };
}
