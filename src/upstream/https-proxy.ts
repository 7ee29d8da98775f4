import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { unescape } from 'node:querystring';
import { describeFailure, TunnelError } from './failures.js';

/** Opens a tunnel through the network's own HTTPS_PROXY. */
export async function openTunnel(
  proxy: URL,
  authority: string,
  open: (url: URL) => Promise<Socket>,
  timeoutMs: number,
): Promise<Socket> {
  const headers: Record<string, string> = { host: authority };
  if (proxy.username || proxy.password) {
    const login = `${unescape(proxy.username)}:${unescape(proxy.password)}`;
    headers['proxy-authorization'] = `Basic ${Buffer.from(login).toString('base64')}`;
  }
  let socket: Socket | undefined;
  try {
    socket = await open(proxy);
    const signal = AbortSignal.timeout(timeoutMs);
    const connectRequest = request({
      method: 'CONNECT',
      path: authority,
      headers,
      createConnection: () => socket,
    });
    connectRequest.on('error', () => undefined).end();
    const [{ statusCode = 0 }, , head] = (await once(connectRequest, 'connect', { signal })) as [
      IncomingMessage,
      Socket,
      Buffer,
    ];
    if (statusCode !== 200) throw new TunnelError(`it answered ${statusCode}`);
    if (head.length > 0) socket.unshift(head);
    return socket;
  } catch (error) {
    socket?.destroy();
    throw new TunnelError(`no tunnel through HTTPS_PROXY: ${describeFailure(error)}`);
  }
}
