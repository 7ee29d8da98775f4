import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import type { Call } from '../call.js';
import { ProxyError } from '../errors.js';

const FAULTS: Record<string, string> = {
  ERR_HTTP_REQUEST_TIMEOUT:
    'The request did not arrive whole within CB_PROXY_TIMEOUT. Check its Content-Length.',
  HPE_HEADER_OVERFLOW: 'The URL and headers are over 16 KiB. Send less.',
  HPE_INVALID_URL: 'The URL has a character that HTTP does not allow. Percent-encode it.',
};

/** Connections that have been dealt with. The parser complains again of every further packet. */
const broken = new WeakSet<Socket>();

/** Answers bytes that are not an HTTP request. Returns the refusal if no call will record it. */
export function refuseGarbage(
  fault: NodeJS.ErrnoException,
  socket: Socket,
  call: Call | undefined,
): { id: string; error: ProxyError } | undefined {
  const { code = 'unknown' } = fault;
  if (!socket.writable || socket.bytesRead === 0 || code === 'HPE_INVALID_EOF_STATE') {
    socket.destroy();
    return undefined;
  }
  if (broken.has(socket)) return undefined;
  broken.add(socket);

  const message =
    FAULTS[code] ??
    `This is not valid HTTP/1.1 (${code}). Use http://, not https://, and percent-encode spaces in the URL.`;
  const error = new ProxyError('invalid_request', message);
  if (!call || call.closed) {
    const id = randomUUID();
    const { headers, body } = error.render(id);
    const lines = Object.entries({ ...headers, connection: 'close' }).map(
      ([name, value]) => `${name}: ${value}\r\n`,
    );
    socket.write(`HTTP/1.1 400 Bad Request\r\n${lines.join('')}\r\n${body.toString()}`);
    socket.destroySoon();
    return { id, error };
  }

  // A whole request came before the garbage and may be on its way to Coinbase. A refusal now would
  // be read as its answer, so it gets its true answer, and then the connection closes.
  call.response.shouldKeepAlive = false;
  call.response.on('finish', () => socket.destroySoon());
  if (!call.request.complete && !call.sent) {
    call.fail(error);
    call.response.end();
  }
  return undefined;
}
