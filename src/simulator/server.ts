import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { WebSocketServer } from 'ws';
import { serveFeed } from './feed.js';
import { Orders } from './orders.js';
import { accountRoutes } from './routes/account.js';
import { historyRoutes } from './routes/history.js';
import { MARKET_ROUTES, SIGNED_MARKET_ROUTES } from './routes/market.js';
import { findRoute, found, HttpError, under, type Routes } from './routes/route.js';
import { tradeRoutes } from './routes/trade.js';
import { PUBLIC_V2_ROUTES, v2Routes } from './routes/v2.js';
import { requestIsSigned, type DemoKey } from './verify.js';

const V3 = '/api/v3/brokerage';
const MATCH_MS = 1000;

const PUBLIC_ROUTES: Routes = {
  [`GET ${V3}/time`]: () => {
    const now = new Date();
    return { iso: now, epochSeconds: `${Math.floor(+now / 1000)}`, epochMillis: `${+now}` };
  },
  ...under(`${V3}/market`, MARKET_ROUTES),
  ...under('/v2', PUBLIC_V2_ROUTES),
};

const signedRoutes = (orders: Orders): Routes => ({
  ...under(V3, SIGNED_MARKET_ROUTES),
  ...under(V3, accountRoutes(orders)),
  ...under(V3, tradeRoutes(orders)),
  ...under(V3, historyRoutes(orders)),
  ...under('/v2', v2Routes(orders.wallets)),
});

/** Starts a stand-in for Coinbase on loopback that answers 401 to a bad or stale signature. */
export async function startSimulator(key: DemoKey): Promise<{ url: URL; server: Server }> {
  const orders = new Orders();
  const signed = signedRoutes(orders);

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const body = await buffer(request);
    const { url = '', method = '' } = request;
    const [path = ''] = url.split('?');
    const asked = `${method === 'HEAD' ? 'GET' : method} ${path}`;
    const json = (status: number, value: object): void => {
      const text = `${JSON.stringify(value, null, 2)}\n`;
      response.writeHead(status, { 'content-type': 'application/json' }).end(text);
    };

    const open = findRoute(PUBLIC_ROUTES, asked);
    if (!open && !requestIsSigned(key, request, body)) {
      response.writeHead(401, { 'content-type': 'text/plain' }).end('Unauthorized\n');
      return;
    }
    try {
      const { handle, id } = found(open ?? findRoute(signed, asked), 'endpoint');
      json(200, handle({ id, query: new URLSearchParams(url.slice(path.length)), body }));
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      json(error.status, error);
    }
  }

  const server = createServer((request, response) => {
    answer(request, response).catch(() => response.destroy());
  });
  new WebSocketServer({ server }).on('connection', (ws) => serveFeed(ws, key));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const matching = setInterval(() => orders.catchUp(), MATCH_MS).unref();
  server.on('close', () => clearInterval(matching));
  return { url: new URL(`http://127.0.0.1:${(server.address() as AddressInfo).port}`), server };
}
