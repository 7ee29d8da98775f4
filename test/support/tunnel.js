import { once } from 'node:events';
import http from 'node:http';
import tls from 'node:tls';
import { onTestFinished } from 'vitest';
import { send } from './client.js';

export const basic = (user, password = '') => ({
  'proxy-authorization': `Basic ${btoa(`${user}:${password}`)}`,
});

/** Sends a CONNECT to the proxy. The name in `target` is never looked up here. */
export async function connect({ port }, target, headers) {
  const request = http.request({
    host: '127.0.0.1',
    port,
    method: 'CONNECT',
    path: target,
    headers,
    agent: false,
  });
  const [response, socket, head] = await once(request.end(), 'connect');
  onTestFinished(() => socket.destroy());
  socket.on('error', () => {}).unshift(head);
  return {
    socket,
    status: response.statusCode,
    headers: response.headers,
    error: response.headers['x-proxy-error'],
  };
}

export const fetchCa = async (proxy) => (await send(proxy, '/_proxy/ca.pem')).text;

/** Options for `send` or `openFeed` that lead through a new tunnel, with TLS verified. */
export async function through(proxy, host, headers, ca) {
  ca ??= /^.*?END CERTIFICATE-----/s.exec(await fetchCa(proxy))[0];
  const { socket } = await connect(proxy, `${host}:443`, headers);
  const secure = tls.connect({ socket, servername: host, ca });
  await once(secure, 'secureConnect');
  return { agent: undefined, createConnection: () => secure, headers: { host } };
}
