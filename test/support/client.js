import { execFile } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';

export const ORDERS = '/api/v3/brokerage/orders';
export const ACCOUNTS = '/api/v3/brokerage/accounts';

async function readReply(response) {
  const body = await buffer(response);
  const { statusCode: status, headers } = response;
  const own = headers['x-proxy-error'] && body.length > 0 ? JSON.parse(body) : {};
  return { status, headers, body, text: body.toString(), error: own.error, message: own.message };
}

/** Sends the path as it is given, with no URL clean-up. Rejects if the reply is broken. */
export async function send({ port, socketPath }, path, { body, headers, ...options } = {}) {
  const method = options.method ?? (body === undefined ? 'GET' : 'POST');
  const length = body !== undefined &&
    !headers?.['transfer-encoding'] && { 'content-length': Buffer.byteLength(body) };
  const request = http.request({
    host: '127.0.0.1',
    port,
    socketPath,
    path,
    method,
    agent: false,
    headers: { ...length, ...headers },
    ...options,
  });
  request.on('error', () => {}).end(body);
  const [response] = await once(request, 'response');
  return readReply(response);
}

/** A bare connection. `closed` gives all that was received. */
export function rawSocket({ port }, text) {
  const socket = net.connect(port, '127.0.0.1');
  onTestFinished(() => socket.destroy());
  const raw = { socket, received: '' };
  socket
    .on('data', (data) => (raw.received += data.toString('latin1')))
    .on('error', (error) => (raw.error = error));
  raw.closed = new Promise((resolve) => socket.on('close', () => resolve(raw.received)));
  if (text) socket.write(text, 'latin1');
  return raw;
}

export const rawPost = (path, body, length = body.length) =>
  `POST ${path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${length}\r\n\r\n${body}`;

export async function curl(...args) {
  return (await promisify(execFile)('curl', ['-sS', '--noproxy', '*', ...args])).stdout;
}

/** Resolves with the open feed, or with `{ refused }`, the HTTP reply. */
export function openFeed({ port }, path = '/ws', options = {}) {
  const ws = new WebSocket(`ws://127.0.0.1:${port}${path}`, options);
  onTestFinished(() => ws.terminate());
  const feed = {
    ws,
    messages: [],
    closed: new Promise((resolve) =>
      ws.on('close', (code, reason) => resolve([code, `${reason}`])),
    ),
  };
  ws.on('message', (data, binary) => feed.messages.push({ data, binary }));
  return new Promise((resolve, reject) => {
    ws.on('upgrade', ({ headers }) => (feed.headers = headers));
    ws.on('open', () => resolve(feed)).on('error', reject);
    ws.on('unexpected-response', (_, response) =>
      readReply(response).then((refused) => resolve({ refused }), reject),
    );
  });
}

export async function metric(proxy, name, options) {
  const { text } = await send(proxy, '/_proxy/metrics', options);
  return Number(
    text
      .split('\n')
      .find((line) => line.startsWith(`${name} `))
      ?.split(' ')[1],
  );
}
