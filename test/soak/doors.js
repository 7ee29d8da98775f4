// Kept-alive connections to one proxy: by base URL, and through tunnels.
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';

/** Only ever named to the proxy: every socket here goes to 127.0.0.1. */
const HOST = 'api.coinbase.com';
/** Far more than any fault lasts, and less than the proxy keeps an idle connection. */
const SILENCE_MS = 20_000;
const KEPT = { keepAlive: true, timeout: SILENCE_MS };

export const login = (token) => btoa(`${token}:`);

function tunnelAgent(port, token, secureContext) {
  const agent = new http.Agent(KEPT);
  agent.createConnection = (_, done) => {
    const headers = { 'proxy-authorization': `Basic ${login(token)}` };
    const target = { host: '127.0.0.1', port, method: 'CONNECT', path: `${HOST}:443` };
    const request = http.request({ ...target, headers, agent: false });
    request.on('error', done).on('connect', ({ statusCode }, socket) => {
      socket.on('error', () => {});
      if (statusCode !== 200) {
        socket.destroy();
        return done(new Error(`CONNECT got ${statusCode}`));
      }
      socket.setNoDelay();
      done(null, tls.connect({ socket, servername: HOST, secureContext }).setTimeout(SILENCE_MS));
    });
    request.end();
  };
  return agent;
}

export class Doors {
  #plain = new http.Agent(KEPT);
  #tunnels = new Map();

  static async open(port, tokens) {
    const request = http.get({ host: '127.0.0.1', port, path: '/_proxy/ca.pem', agent: false });
    const [response] = await once(request, 'response');
    const [ca] = /^.*?END CERTIFICATE-----/s.exec(await text(response));
    return new Doors(port, tokens, tls.createSecureContext({ ca }));
  }

  constructor(port, tokens, secureContext) {
    this.port = port;
    this.tokens = tokens;
    for (const [caller, token] of Object.entries(tokens)) {
      this.#tunnels.set(caller, tunnelAgent(port, token, secureContext));
    }
  }

  post({ caller, tunnel }, path, headers) {
    return http.request({
      host: '127.0.0.1',
      port: this.port,
      method: 'POST',
      agent: tunnel ? this.#tunnels.get(caller) : this.#plain,
      path: tunnel ? path : `/_proxy/t/${this.tokens[caller]}${path}`,
      headers: tunnel ? { ...headers, host: HOST } : headers,
    });
  }

  close() {
    for (const agent of [this.#plain, ...this.#tunnels.values()]) agent.destroy();
  }
}
