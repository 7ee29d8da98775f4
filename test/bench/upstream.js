// Emulates Coinbase in a process of its own. It parses HTTP by hand, to leave the CPU to the proxies.
import { createPublicKey } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { WebSocketServer } from 'ws';
import { requestIsValid } from '../support/verify.js';

const VERIFY_EVERY = 100;
const ONE_WAY_MS = 10;
/** This is shorter than the idle measurement, so only a connection that is kept warm survives. */
const IDLE_MS = 45_000;

const [{ keys, certificate, feedMessages }] = await once(process, 'message');
for (const key of keys) key.publicKey &&= createPublicKey(key.publicKey);
const counts = { verified: 0, invalid: 0 };
let requests = 0;

const reply = (body) =>
  `HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
const REPLY = Buffer.from(reply(JSON.stringify({ success: true, data: 'x'.repeat(500) })));
/** This reply serves both as a product and as its order book. */
const MARKET = reply(
  JSON.stringify({
    product_type: 'SPOT',
    quote_currency_id: 'USD',
    pricebook: { bids: [{ price: '60000' }], asks: [{ price: '60000.01' }] },
  }),
);

async function verify(head, body) {
  const [line, ...lines] = head.split('\r\n');
  const [method, url] = line.split(' ');
  const headers = Object.fromEntries(
    lines.map((text) => text.split(': ')).map(([name, value]) => [name.toLowerCase(), value]),
  );
  const results = await Promise.all(
    keys.map((key) => requestIsValid(key, { method, url, headers, body })),
  );
  counts[results.includes(true) ? 'verified' : 'invalid']++;
}

function serve(socket) {
  let text = '';
  socket.setNoDelay().on('error', () => {});
  socket.on('data', (data) => {
    text += data.toString('latin1');
    const end = text.indexOf('\r\n\r\n');
    if (end < 0 || text.length < end + 4 + Number(/content-length: (\d+)/i.exec(text)?.[1] ?? 0)) {
      return;
    }
    if (text.startsWith('GET /api/v3/brokerage/time ')) {
      socket.write(reply(`{"epochMillis":"${Date.now()}"}`));
    } else if (text.startsWith('GET /api/v3/brokerage/market/')) {
      socket.write(MARKET);
    } else {
      socket.write(REPLY);
      if (!text.includes('?unsigned') && requests++ % VERIFY_EVERY === 0) {
        verify(text.slice(0, end), text.slice(end + 4));
      }
    }
    text = '';
  });
}

/** Delays each direction, and adds one round trip for the TCP handshake, as a real link does. */
function withDelay(port) {
  return net.createServer({ noDelay: true }, (client) => {
    const server = net.connect({ port, host: '127.0.0.1', noDelay: true });
    const forward = (from, to) => {
      from.on('data', (data) => setTimeout(() => to.write(data), ONE_WAY_MS));
      from.on('close', () => setTimeout(() => to.end(), ONE_WAY_MS));
    };
    for (const socket of [client, server]) socket.on('error', () => {});
    client.setTimeout(IDLE_MS, () => client.destroy());
    forward(server, client);
    setTimeout(forward, 2 * ONE_WAY_MS, client, server);
  });
}

const ticker = {
  type: 'ticker',
  product_id: 'BTC-USD',
  price: '60000.01',
  padding: 'x'.repeat(150),
};
const message = Buffer.from(JSON.stringify({ channel: 'ticker', events: [{ tickers: [ticker] }] }));

function sendSteadily(ws) {
  const timer = setInterval(() => ws.send(message, { binary: false }), 20);
  ws.on('close', () => clearInterval(timer));
}

async function sendAtFullSpeed(ws, socket) {
  for (let sent = 0; sent < feedMessages; sent += 100) {
    socket.cork();
    for (let index = 0; index < 100; index++) ws.send(message, { binary: false });
    socket.uncork();
    if (socket.writableNeedDrain) await once(socket, 'drain');
  }
}

async function portOf(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

const feed = new WebSocketServer({ host: '127.0.0.1', port: 0 });
feed.on('connection', (ws, { socket, url }) =>
  ws.once('message', () => (url === '/steady' ? sendSteadily : sendAtFullSpeed)(ws, socket)),
);
await once(feed, 'listening');

process.on('message', () => process.send(counts)).on('disconnect', () => process.exit());
process.send({
  plain: await portOf(net.createServer(serve)),
  delayed: await portOf(withDelay(await portOf(tls.createServer(certificate, serve)))),
  feed: feed.address().port,
});
