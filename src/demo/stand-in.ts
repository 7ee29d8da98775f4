import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { WebSocketServer } from 'ws';
import { Brokerage } from './brokerage.js';
import { serveFeed } from './feed.js';
import { parseObject, requestIsSigned, type DemoKey } from './verify.js';

const PREFIX = '/api/v3/brokerage';

/** Starts a stand-in for Coinbase on loopback that answers 401 to a bad or stale signature. */
export async function startStandIn(key: DemoKey): Promise<{ url: URL; server: Server }> {
  const brokerage = new Brokerage();

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const body = await buffer(request);
    const [path = ''] = (request.url ?? '').split('?');
    const method = request.method === 'HEAD' ? 'GET' : (request.method ?? '');
    const json = (status: number, value: object): void => {
      const text = `${JSON.stringify(value, null, 2)}\n`;
      response.writeHead(status, { 'content-type': 'application/json' }).end(text);
    };

    if (path === `${PREFIX}/time`) {
      const now = new Date();
      json(200, { iso: now, epochSeconds: `${Math.floor(+now / 1000)}`, epochMillis: `${+now}` });
    } else if (requestIsSigned(key, request, body)) {
      const found =
        path.startsWith(PREFIX) &&
        brokerage.answer(`${method} ${path.slice(PREFIX.length)}`, parseObject(body));
      json(
        found ? 200 : 404,
        found || { error: 'NOT_FOUND', message: 'The demo stand-in has no such endpoint.' },
      );
    } else {
      response.writeHead(401, { 'content-type': 'text/plain' }).end('Unauthorized\n');
    }
  }

  const server = createServer((request, response) => {
    answer(request, response).catch(() => response.destroy());
  });
  new WebSocketServer({ server }).on('connection', (ws) => serveFeed(ws, key));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: new URL(`http://127.0.0.1:${(server.address() as AddressInfo).port}`), server };
}
