import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Caller } from '../config/callers.js';
import { failedAfterSending, failedBeforeSending, type ProxyError } from './errors.js';
import {
  NO_BODY,
  NO_TARGET,
  type Permit,
  type Reply,
  type Signed,
  type Spent,
} from './findings.js';
import type { Entry } from './server/entry.js';

export const ANONYMOUS = 'anonymous';

/** One request from a caller, from its first byte to its log line. */
export class Call {
  readonly id = randomUUID();
  readonly startedAt = performance.now();
  readonly method: string;

  // What the steps find out. Only the file named may set each one, and the linter holds that.
  /** steps/admit/admit.ts */
  caller?: Caller;
  /** steps/admit/admit.ts */
  target = NO_TARGET;
  /** steps/read-body.ts */
  body = NO_BODY;
  /** steps/pace.ts */
  permit?: Permit;
  /** steps/limit.ts: when the price that it was judged by came, if it needed one */
  pricedAt?: number;
  /** limiting/charge.ts */
  spent?: Spent;
  /** steps/sign.ts */
  signed?: Signed;
  /** forward/reply.ts */
  reply?: Reply;

  #sentAt?: number;
  #status?: number;
  #upstreamMs?: number;
  #error?: ProxyError;
  #closed = false;
  #hungUp = false;
  #giveUp?: () => void;
  /** The call is over once the caller's side has closed and nothing else holds it open. */
  #holds = 1;
  readonly #whenOver: ((call: Call) => void)[] = [];

  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    readonly entry: Entry,
  ) {
    this.method = request.method ?? '';
    const close = (): void => this.close(!response.writableEnded && !this.#error);
    response.on('close', close);
    if (!response.socket) {
      // A pipelined reply that is still waiting for the socket is not told when the socket closes.
      request.socket.setMaxListeners(0).on('close', close);
      response.on('close', () => request.socket.off('close', close));
    }
  }

  get callerName(): string {
    return this.caller?.name ?? ANONYMOUS;
  }

  /** Whether Coinbase may have received any of it. Once true, it stays true. */
  get sent(): boolean {
    return this.#sentAt !== undefined;
  }

  /** For forward/delivery.ts alone, just before the first byte is written. */
  markSent(): void {
    this.#sentAt = performance.now();
    this.permit?.(true);
  }

  /** Every failure ends here, so no error can say "not sent" of a request that was. */
  fail(cause: unknown): void {
    if (this.#error) return;
    this.#error = this.sent ? failedAfterSending(this.method, cause) : failedBeforeSending(cause);
    if (this.response.headersSent) {
      this.#breakOff();
    } else {
      const { headers, body } = this.#error.render(this.id);
      this.respond(this.#error.status, headers, body);
    }
  }

  get error(): ProxyError | undefined {
    return this.#error;
  }

  get status(): number | undefined {
    return this.#status;
  }

  get upstreamMs(): number | undefined {
    return this.#upstreamMs;
  }

  /** Notes the status that Coinbase gave. */
  answered(status: number): void {
    this.#status = status;
    if (this.#sentAt !== undefined) this.#upstreamMs = performance.now() - this.#sentAt;
  }

  /** Answers from the proxy itself. */
  respond(status: number, headers: Record<string, string>, body: Buffer): void {
    const { request, response } = this;
    this.#status = status;
    response.writeHead(status, headers);
    if (request.complete || this.#closed) {
      response.end(body);
    } else {
      // Closing on a caller that is still uploading resets the connection and loses the answer.
      response.write(body);
      request.on('end', () => response.end()).resume();
    }
  }

  /** A socket is unwritable a moment before its close event. */
  get callerIsGone(): boolean {
    return this.#closed || !this.request.socket.writable;
  }

  get closed(): boolean {
    return this.#closed;
  }

  get hungUp(): boolean {
    return this.#hungUp;
  }

  /** Says how the step now waiting gives up, should the caller's side close. */
  onClose(giveUp: (() => void) | undefined): void {
    this.#giveUp = giveUp;
  }

  close(hungUp: boolean): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#hungUp = hungUp;
    this.#giveUp?.();
    this.release();
  }

  /** Lets a step give back what it took. The last to ask is the first to be called. */
  whenOver(action: (call: Call) => void): void {
    if (this.#holds === 0) action(this);
    else this.#whenOver.push(action);
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds > 0) return;
    for (let action; (action = this.#whenOver.pop());) action(this);
  }

  /** A reply that has begun can only be left visibly broken. */
  #breakOff(): void {
    const { socket } = this.response;
    // An HTTP/1.0 reply may end at the close, so only a reset marks it as cut short.
    if (this.request.httpVersion === '1.0' && socket?.remotePort) socket.resetAndDestroy();
    else this.response.destroy();
  }
}
