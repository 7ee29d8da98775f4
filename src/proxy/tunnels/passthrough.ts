import { request } from 'node:http';
import type { Socket } from 'node:net';
import { pipeline } from 'node:stream';
import { isStillKnown, type Caller } from '../../config/callers.js';
import type { Config } from '../../config/config.js';
import { createConnector, type Connect } from '../../upstream/connector.js';
import { describeFailure } from '../../upstream/failures.js';
import type { Call } from '../call.js';
import { ProxyError, unreachable } from '../errors.js';
import type { Headers } from '../findings.js';
import { passedOnHeaders } from '../forward/headers.js';
import { Slots } from '../rate-limit/slots.js';
import { acceptConnect } from '../server/http-server.js';

export const MAX_TUNNELS = 256;

/** Connections to hosts that are not Coinbase's. Nothing here can reach the key. */
export class Passthrough {
  readonly #open = new Map<Socket, Caller | undefined>();
  readonly #places: Slots;
  readonly #connect: Connect;

  constructor(private readonly config: Config) {
    this.#places = new Slots(MAX_TUNNELS, config);
    this.#connect = createConnector({ ...config.network, ipFamily: undefined });
  }

  open(call: Call, origin: URL): void {
    const release = this.#places.take(call);
    if (!release) {
      throw new ProxyError(
        'rate_limited',
        `${MAX_TUNNELS} tunnels to other hosts are open already. Close some, and try again.`,
      );
    }
    const isTunnel = call.method === 'CONNECT';
    // For a tunnel, the client speaks TLS itself.
    const url = isTunnel ? new URL(`http://${origin.hostname}:${origin.port || 443}`) : origin;
    this.#connect(url)
      .catch((error: unknown) => {
        release();
        throw unreachable(origin, describeFailure(error));
      })
      .then((far) => {
        this.#open.set(far, call.caller);
        far.once('close', () => this.#open.delete(far) && release());
        if (call.callerIsGone || !isStillKnown(this.config.callers, call.caller)) {
          far.destroy();
          call.request.socket.destroy();
        } else if (isTunnel) {
          join(acceptConnect(call), far);
        } else {
          passOn(call, far, origin);
        }
      })
      .catch((error: unknown) => call.fail(error));
  }

  closeRevoked(): void {
    for (const [far, caller] of this.#open) {
      if (!isStillKnown(this.config.callers, caller)) far.destroy();
    }
  }

  closeAll(): void {
    for (const far of this.#open.keys()) far.destroy();
  }
}

function join(near: Socket, far: Socket): void {
  const onEnd = (error: Error | null): void => {
    if (error) for (const socket of [near, far]) socket.destroy();
  };
  pipeline(near, far, onEnd);
  pipeline(far, near, onEnd);
  far.once('close', () => near.destroySoon());
}

/** Some clients send a whole https:// URL in place of a CONNECT, and leave TLS to their proxy. */
function passOn(call: Call, far: Socket, { host }: URL): void {
  const { request: given, response, method } = call;
  const headers: Headers = { ...passedOnHeaders(given.headers), host };
  if (given.headers['transfer-encoding']) headers['transfer-encoding'] = 'chunked';
  call.onClose(() => far.destroy());
  const onward = request({ method, path: call.entry.url, headers, createConnection: () => far });
  // The request may have arrived, so no error of the proxy's would be sure to be true.
  onward.on('error', () => response.destroy());
  onward.on('response', (reply) => {
    const { statusCode = 0 } = reply;
    try {
      pipeline(
        reply,
        response.writeHead(statusCode, passedOnHeaders(reply.headers)),
        () => undefined,
      );
      call.answered(statusCode);
    } catch {
      // Node reads some statuses and headers that it will not write.
      response.destroy();
    }
  });
  given.pipe(onward);
}
