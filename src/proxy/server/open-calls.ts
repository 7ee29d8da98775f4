import { EventEmitter, once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { Call } from '../call.js';
import { entryOf } from './http-server.js';

/** The calls that are not over yet. */
export class OpenCalls {
  #open = 0;
  /** By connection, not by call: a Set that churns with every request keeps dead ones in memory. */
  readonly #latest = new Map<Duplex, Call | undefined>();
  readonly #events = new EventEmitter();
  #draining = false;

  constructor(private readonly record: (call: Call) => void) {}

  open(request: IncomingMessage, response: ServerResponse): Call {
    const call = new Call(request, response, entryOf(request));
    call.whenOver(this.#end);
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
    this.record(call);
    if (this.#draining && this.#open === 0) this.#events.emit('idle');
  };
}
