import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { EndpointClass } from '../coinbase/endpoints.js';
import type { Caller } from '../config/callers.js';
import { failedAfterSending, ProxyError } from './errors.js';
import type { Headers } from './forward/headers.js';
import type { Permit } from './steps/pace.js';

const NO_BODY: Buffer = Buffer.alloc(0);

/** One request from a caller: what each step has found out about it, and how it ends. */
export class Call {
  readonly id = randomUUID();
  readonly startedAt = performance.now();
  readonly method: string;

  caller?: Caller;
  path = '';
  query = '';
  endpoint: EndpointClass = 'other';
  body = NO_BODY;
  orderId?: string;
  inFlight = false;
  permit?: Permit;
  /** The signed headers, ready to send. */
  headers: Headers = {};
  /** Set just before the first byte goes to Coinbase, and never unset. */
  sent = false;
  upstreamMs?: number;
  status?: number;
  hint?: string;
  error?: ProxyError;

  closed = false;
  hungUp = false;
  /** How the step now waiting gives up, should the caller leave. */
  onHangUp?: () => void;

  /** The call is over once the caller's side has closed and nothing else holds it open. */
  #holds = 1;

  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    private readonly onOver: (call: Call) => void,
  ) {
    this.method = request.method ?? '';
    const close = (): void => this.close(!response.writableEnded && !this.error);
    response.on('close', close);
    if (!response.socket) {
      // A pipelined reply that is still waiting for the socket is not told when the socket closes.
      request.socket.setMaxListeners(0).on('close', close);
      response.on('close', () => request.socket.off('close', close));
    }
  }

  /** A socket is unwritable a moment before its close event. */
  get callerIsGone(): boolean {
    return this.closed || !this.request.socket.writable;
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds === 0) this.onOver(this);
  }

  close(hungUp: boolean): void {
    if (this.closed) return;
    this.closed = true;
    this.hungUp = hungUp;
    this.onHangUp?.();
    this.release();
  }

  /** Answers from the proxy itself. */
  respond(status: number, headers: Record<string, string>, body: Buffer): void {
    const { request, response } = this;
    this.status = status;
    response.writeHead(status, headers);
    if (request.complete || this.closed) {
      response.end(body);
    } else {
      // Closing on a caller that is still uploading resets the connection and loses the answer.
      response.write(body);
      request.on('end', () => response.end()).resume();
    }
  }

  /** Every failure ends here, so no error can say "not sent" of a request that was. */
  fail(cause: unknown): void {
    if (this.error) return;
    this.error = this.sent ? failedAfterSending(this.method, cause) : refusal(cause);
    if (this.response.headersSent) {
      this.#breakOff();
    } else {
      const { headers, body } = this.error.render(this.id);
      this.respond(this.error.status, headers, body);
    }
  }

  /** A reply that has begun can only be left visibly broken. */
  #breakOff(): void {
    const { socket } = this.response;
    // An HTTP/1.0 reply may end at the close, so only a reset marks it as cut short.
    if (this.request.httpVersion === '1.0' && socket?.remotePort) socket.resetAndDestroy();
    else this.response.destroy();
  }
}

function refusal(cause: unknown): ProxyError {
  if (cause instanceof ProxyError) return cause;
  const { code, name } = cause as NodeJS.ErrnoException;
  return new ProxyError(
    'invalid_request',
    `The proxy could not handle this request (${code ?? name}) and sent nothing. Check its path and headers.`,
  );
}
