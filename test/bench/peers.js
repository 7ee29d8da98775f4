// The Node programs that the proxy is measured against. Usage: node peers.js NAME PORT UPSTREAM
import { createHmac } from 'node:crypto';
import http from 'node:http';

const [name, port, upstream] = process.argv.slice(2);
const listening = { port: Number(port), host: '127.0.0.1' };

function signed(method, url, body) {
  const timestamp = `${Math.floor(Date.now() / 1000)}`;
  const mac = createHmac('sha256', process.env.COINBASE_API_SECRET).update(
    timestamp + method + url.split('?')[0],
  );
  return {
    'cb-access-key': process.env.COINBASE_API_KEY,
    'cb-access-sign': mac.update(body).digest('hex'),
    'cb-access-timestamp': timestamp,
  };
}

const PEERS = {
  /** This is @fastify/http-proxy unchanged, with a signing hook and Fastify's default logging. */
  async stock() {
    const app = (await import('fastify')).default({ logger: true });
    app.addHook('preHandler', (request, _reply, next) => {
      Object.assign(
        request.headers,
        signed(request.method, request.url, request.body ? JSON.stringify(request.body) : ''),
      );
      next();
    });
    await app.register(import('@fastify/http-proxy'), { upstream, proxyPayloads: false });
    await app.listen(listening);
  },

  /** This is the least that Node can do: it has no checks and no log. */
  async bare() {
    const pool = new (await import('undici')).Pool(upstream);
    const forward = ({ method, url }, body, response) =>
      pool.dispatch(
        {
          method,
          path: url,
          body,
          headers: { 'content-type': 'application/json', ...signed(method, url, body) },
        },
        {
          onRequestStart() {},
          onResponseStart: (_, status, headers) => response.writeHead(status, headers),
          onResponseData: (_, chunk) => response.write(chunk),
          onResponseEnd: () => response.end(),
          onResponseError: () => response.destroy(),
        },
      );
    const server = http.createServer((request, response) => {
      const chunks = [];
      request
        .on('data', (chunk) => chunks.push(chunk))
        .on('end', () => forward(request, Buffer.concat(chunks), response));
    });
    server.keepAliveTimeout = 72_000;
    server.listen(listening);
  },

  /** This WebSocket relay only passes messages on. */
  async relay() {
    const { WebSocket, WebSocketServer } = await import('ws');
    new WebSocketServer(listening).on('connection', (caller) => {
      const feed = new WebSocket(upstream, { perMessageDeflate: false });
      caller.pause();
      feed.on('open', () => caller.resume());
      for (const [from, to] of [
        [caller, feed],
        [feed, caller],
      ]) {
        from
          .on('message', (data, binary) => to.send(data, { binary }))
          .on('close', () => to.close());
      }
    });
  },
};

await PEERS[name]();
