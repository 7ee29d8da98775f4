import { EventEmitter, once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { Call } from '../call.js';
import { ProxyError } from '../errors.js';

export const MAX_IN_FLIGHT = 512;
/** Extra places that only a cancel may take. */
export const CANCEL_RESERVE = 64;

/** The calls that are not over yet. */
export class Calls {
  /** Those admitted for Coinbase: being read, queued, or awaiting or streaming a reply. */
  inFlight = 0;

  #open = 0;
  /** By connection, not by call: a Set that churns with every request keeps dead ones in memory. */
  readonly #latest = new Map<Duplex, Call | undefined>();
  readonly #events = new EventEmitter();
  #draining = false;

  constructor(private readonly record: (call: Call) => void) {}

  open(request: IncomingMessage, response: ServerResponse): Call {
    const call = new Call(request, response, this.#end);
    const { socket } = request;
    this.#open++;
    if (!this.#latest.has(socket)) this.#forgetOnClose(socket);
    this.#latest.set(socket, call);
    if (this.#draining) response.shouldKeepAlive = false;
    return call;
  }

  latestOn(socket: Duplex): Call | undefined {
    return this.#latest.get(socket);
  }

  /** Refuses at once past the limit, so that a hung upstream cannot pile up sockets and bodies. */
  reserve(call: Call): void {
    if (this.inFlight >= MAX_IN_FLIGHT + (call.endpoint === 'cancel' ? CANCEL_RESERVE : 0)) {
      throw new ProxyError(
        'rate_limited',
        `${MAX_IN_FLIGHT} requests are in flight already, so this one was not sent. Coinbase may be slow: wait, and try again.`,
      );
    }
    call.inFlight = true;
    this.inFlight++;
  }

  /** Asks callers not to reuse their connections, and resolves once no call is open. */
  async drain(): Promise<void> {
    this.#draining = true;
    for (const call of this.#latest.values()) if (call) call.response.shouldKeepAlive = false;
    if (this.#open > 0) await once(this.#events, 'idle');
  }

  #forgetOnClose(socket: Duplex): void {
    socket.once('close', () => this.#latest.delete(socket));
  }

  readonly #end = (call: Call): void => {
    const { socket } = call.request;
    this.#open--;
    if (this.#latest.get(socket) === call) this.#latest.set(socket, undefined);
    if (call.inFlight) this.inFlight--;
    call.permit?.(false);
    this.record(call);
    if (this.#draining && this.#open === 0) this.#events.emit('idle');
  };
}
