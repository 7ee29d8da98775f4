// Keep-alive connections to one proxy, both by base URL and through tunnels.
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';

/** This is far longer than any fault lasts, and shorter than the proxy keeps an idle connection. */
const TIMEOUT_MS = 20_000;
const KEEP_ALIVE = { keepAlive: true, timeout: TIMEOUT_MS };
const HANG_UP_SOON_MS = 3;

export const basicLogin = (token) => btoa(`${token}:`);

/** Coinbase's host is only named to the proxy. Every socket here goes to 127.0.0.1. */
function tunnelAgent({ port, host, secureContext }, token) {
  const agent = new http.Agent(KEEP_ALIVE);
  agent.createConnection = (_, done) => {
    const headers = { 'proxy-authorization': `Basic ${basicLogin(token)}` };
    const target = { host: '127.0.0.1', port, method: 'CONNECT', path: `${host}:443` };
    const request = http.request({ ...target, headers, agent: false });
    request.on('error', done).on('connect', ({ statusCode }, socket) => {
      socket.on('error', () => {});
      if (statusCode !== 200) {
        socket.destroy();
        return done(new Error(`CONNECT got ${statusCode}`));
      }
      socket.setNoDelay();
      done(null, tls.connect({ socket, servername: host, secureContext }).setTimeout(TIMEOUT_MS));
    });
    request.end();
  };
  return agent;
}

/** Resolves with what was received. If that is not a whole answer, `hungUp` or `broken` is set. */
function sendAndReceive(outgoing, body, hangUp) {
  return new Promise((resolve) => {
    let response;
    const chunks = [];
    function finish(problem) {
      const isNewConnection = !outgoing.reusedSocket;
      resolve({ response, bytes: Buffer.concat(chunks), isNewConnection, ...problem });
    }
    function abort(problem) {
      finish(problem);
      outgoing.destroy();
    }
    const onError = (error) => finish({ broken: error.code ?? error.message });
    const hangUpNow = () => abort({ hungUp: true });
    outgoing.on('error', onError).on('timeout', () => abort({ broken: 'timeout' }));
    outgoing.on('response', (incoming) => {
      response = incoming.on('error', onError).on('end', finish);
      response.on('data', (chunk) => chunks.push(chunk));
    });
    if (hangUp === 'midBody') outgoing.write(body.slice(0, 40), hangUpNow);
    else if (hangUp === 'atOnce') outgoing.end(body, hangUpNow);
    else if (hangUp === 'soon') outgoing.end(body, () => setTimeout(hangUpNow, HANG_UP_SOON_MS));
    else outgoing.end(body);
  });
}

export class Connections {
  #plain = new http.Agent(KEEP_ALIVE);
  #tunnels = new Map();

  static async open(port, host, tokens) {
    const request = http.get({ host: '127.0.0.1', port, path: '/_proxy/ca.pem', agent: false });
    const [response] = await once(request, 'response');
    const [ca] = /^.*?END CERTIFICATE-----/s.exec(await text(response));
    return new Connections({ port, host, secureContext: tls.createSecureContext({ ca }) }, tokens);
  }

  constructor(target, tokens) {
    Object.assign(this, { target, tokens });
    for (const [caller, token] of Object.entries(tokens)) {
      this.#tunnels.set(caller, tunnelAgent(target, token));
    }
  }

  send({ order: { caller }, usesTunnel, method, path, body, hangUp }, headers) {
    const { port, host } = this.target;
    const outgoing = http.request({
      host: '127.0.0.1',
      port,
      method,
      agent: usesTunnel ? this.#tunnels.get(caller) : this.#plain,
      path: usesTunnel ? path : `/_proxy/t/${this.tokens[caller]}${path}`,
      headers: { ...headers, 'content-length': body.length, ...(usesTunnel && { host }) },
    });
    return sendAndReceive(outgoing, body, hangUp);
  }

  close() {
    for (const agent of [this.#plain, ...this.#tunnels.values()]) agent.destroy();
  }
}
