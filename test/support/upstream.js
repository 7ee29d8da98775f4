import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { requestIsValid } from './verify.js';

/** Listens on loopback until the test ends. Returns the port and the open sockets. */
export async function serveForTest(server, port = 0, host = '127.0.0.1') {
  const sockets = new Set();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => {});
  });
  await once(server.listen({ port, host, backlog: 2048 }), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { port: server.address().port, sockets };
}

/**
 * Emulates Coinbase for `keys`. It records each request, and what `handle` does not answer gets 200 or
 * 401 by its signature. `handle`, `time`, `skewMs` and `onFeed` can be changed while it runs.
 */
export async function startUpstream(keys, { tls, ...options } = {}) {
  const upstream = { keys, requests: [], timeRequests: 0, feeds: [], skewMs: 0, ...options };

  async function answer(request, response) {
    const now = Date.now() + upstream.skewMs;
    const { method, url, headers, socket } = request;
    const unsigned = !Object.keys(headers).some((name) => /authorization|cb-access/.test(name));
    if (unsigned && /^\/(?:api\/v3\/brokerage\/time|time)?$/.test(url)) {
      upstream.timeRequests++;
      if (upstream.time) return upstream.time(response);
      if (url === '/') return response.writeHead(404, { date: new Date(now).toUTCString() }).end();
      return response.end(
        JSON.stringify(url === '/time' ? { epoch: now / 1000 } : { epochMillis: `${now}` }),
      );
    }
    const seen = { method, url, headers, socket, at: performance.now() };
    if (upstream.beforeBody?.(seen)) return;
    seen.body = await buffer(request);
    upstream.requests.push(seen);
    const verdicts = await Promise.all(upstream.keys.map((key) => requestIsValid(key, seen, now)));
    seen.signedBy = upstream.keys[verdicts.indexOf(true)];
    if (upstream.handle) return upstream.handle(seen, response);
    response
      .writeHead(seen.signedBy ? 200 : 401)
      .end(seen.signedBy ? '{"ok":true}' : 'Unauthorized');
  }

  const listener = (request, response) => answer(request, response).catch(() => response.destroy());
  const server = tls ? https.createServer(tls, listener) : http.createServer(listener);
  server.keepAliveTimeout = 0;
  new WebSocketServer({ server, autoPong: options.autoPong ?? true }).on(
    'connection',
    (ws, request) => {
      const feed = {
        ws,
        request,
        messages: [],
        closed: new Promise((resolve) =>
          ws.on('close', (code, reason) => resolve([code, `${reason}`])),
        ),
      };
      ws.on('message', (data, binary) => feed.messages.push({ data, binary })).on(
        'error',
        () => {},
      );
      upstream.feeds.push(feed);
      upstream.onFeed?.(ws);
    },
  );
  const { port, sockets } = await serveForTest(server);
  return Object.assign(upstream, {
    server,
    port,
    sockets,
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`,
  });
}
