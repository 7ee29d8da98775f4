import type { IncomingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Client, errors, Pool, type Dispatcher } from 'undici';
import type { Network } from '../config/config.js';
import { USER_AGENT } from '../version.js';
import { createConnector, type Connect } from './connector.js';

/** undici's default is 4 s. The clock's request every 30 s keeps the far end from closing it too. */
const IDLE_MS = 300_000;
const MAX_OWN_REPLY_BYTES = 16 * 1024 * 1024;

export interface Trip extends Dispatcher.DispatchOptions {
  /** Filled in with the connection that the pool chose. */
  connection?: { readonly socket?: Socket };
  /** Awaited before the request is written, if it had to wait for a new connection. */
  readonly afterConnecting?: () => Promise<void>;
}

/** An undici client that shows its socket, by which a reused connection is told from a new one. */
class Connection extends Client {
  socket?: Socket;
  #afterConnecting: Trip['afterConnecting'];

  constructor(url: URL, connect: Connect, timeoutMs: number) {
    super(url.origin, {
      headersTimeout: timeoutMs,
      bodyTimeout: timeoutMs,
      keepAliveTimeout: IDLE_MS,
      keepAliveMaxTimeout: IDLE_MS,
      connect: (_options, done) => {
        this.#open(connect(url)).then(
          (socket) => done(null, socket),
          (error: unknown) => done(error as Error, null),
        );
      },
    });
  }

  override dispatch(options: Trip, handler: Dispatcher.DispatchHandler): boolean {
    options.connection = this;
    this.#afterConnecting = options.afterConnecting;
    return super.dispatch(options, handler);
  }

  async #open(connecting: Promise<Socket>): Promise<Socket> {
    const socket = await connecting;
    await this.#afterConnecting?.();
    if (socket.destroyed) throw new errors.SocketError('closed before it was used');
    return (this.socket = socket);
  }
}

export interface OwnRequest {
  readonly method: string;
  readonly path: string;
  readonly headers: Record<string, string>;
  readonly body?: Buffer;
}

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly text: string;
}

/** The connections to the one configured origin. Nothing can be sent anywhere else through them. */
export class Upstream {
  readonly connect: Connect;
  /** It has no connection limit and so no queue, in which a signed request could go stale. */
  readonly pool: Pool;

  constructor(
    readonly url: URL,
    network: Network,
  ) {
    this.connect = createConnector(network);
    this.pool = new Pool(url.origin, {
      factory: () => new Connection(url, this.connect, network.timeoutMs),
    });
  }

  /** A request of the proxy's own, whose reply is read whole. */
  async request(own: OwnRequest, timeoutMs: number): Promise<Reply> {
    const signal = AbortSignal.timeout(timeoutMs);
    // undici reconnects when the Host header changes, so name it as forwarded requests do.
    const headers = { host: this.url.host, 'user-agent': USER_AGENT, ...own.headers };
    const read = async (): Promise<Reply> => {
      const reply = await this.pool.request({ ...own, headers, signal });
      const chunks: Buffer[] = [];
      let size = 0;
      for await (const chunk of reply.body as AsyncIterable<Buffer>) {
        if ((size += chunk.length) > MAX_OWN_REPLY_BYTES) break;
        chunks.push(chunk);
      }
      // undici frees the connection a turn later. A request sent sooner would open another.
      await nextTurn();
      return {
        status: reply.statusCode,
        headers: reply.headers,
        text: Buffer.concat(chunks).toString(),
      };
    };
    // undici heeds the signal only once it has a connection.
    const expired = new Promise<never>((_resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason as Error));
    });
    return Promise.race([read(), expired]);
  }
}
