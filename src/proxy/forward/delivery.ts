import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import type { Dispatcher } from 'undici';
import { failureCode } from '../../upstream/connector.js';
import { isReadMethod } from '../../coinbase/endpoints.js';
import type { Dispatch } from '../../upstream/upstream.js';
import type { Call } from '../call.js';

/** A caller that stops reading may keep its place in flight for this long. */
const STALL_MS = 60_000;

type Controller = Dispatcher.DispatchController;
export type OnHead = (
  error: Error | null,
  head?: { statusCode: number; headers: IncomingHttpHeaders; body: Delivery },
) => void;

/**
 * One trip to Coinbase, as an undici handler. It knows the moment at which the request is written,
 * which is the line between "not sent" and "perhaps sent", and it streams the reply to the caller.
 */
export class Delivery implements Dispatcher.DispatchHandler {
  failure?: Error;
  /** Set by the forwarder. Held back until the body starts, so a failure before then can be worded. */
  replyHeaders?: OutgoingHttpHeaders;

  #dispatch?: Dispatch;
  #onHead?: OnHead;
  #controller?: Controller;
  #sentAt = 0;
  #bytesBefore = 0;
  #stall?: NodeJS.Timeout;
  #endsAtClose = false;
  #finished = false;

  constructor(private readonly call: Call) {}

  start(pool: Dispatcher, dispatch: Dispatch, onHead: OnHead): void {
    const { call } = this;
    if (dispatch.path !== call.path + call.query) throw new RangeError('not the signed path');
    // The plugin takes no body for a GET, so it is given none at all.
    dispatch.body = call.body.length > 0 ? call.body : null;
    this.#dispatch = dispatch;
    this.#onHead = onHead;
    call.hold();
    // A write that has left is followed to its status, so that the log tells how it ended.
    call.onHangUp = () => {
      if (isReadMethod(call.method) || call.status !== undefined) this.destroy();
    };
    pool.dispatch(dispatch, this);
  }

  /** Whether a connection that had served before was cut without one byte of this reply. */
  get hitDeadConnection(): boolean {
    const silent = this.#dispatch?.connection?.socket?.bytesRead === this.#bytesBefore;
    const cut =
      this.failure !== undefined &&
      /ECONNRESET|EPIPE|UND_ERR_SOCKET/.test(failureCode(this.failure));
    return cut && silent && this.#bytesBefore > 0;
  }

  destroy(): void {
    this.#controller?.abort(new Error('the caller left'));
  }

  /** undici calls this with a connection in hand, just before it writes the request. */
  onRequestStart(controller: Controller): void {
    const again = this.#controller !== undefined;
    this.#controller = controller;
    if (again || this.call.callerIsGone || this.call.error) {
      this.destroy();
      return;
    }
    this.call.sent = true;
    this.call.permit?.(true);
    this.#sentAt = performance.now();
    this.#bytesBefore = this.#dispatch?.connection?.socket?.bytesRead ?? 0;
  }

  onResponseStart(controller: Controller, statusCode: number, headers: IncomingHttpHeaders): void {
    if (statusCode < 200) return;
    if (statusCode > 599) {
      controller.abort(new RangeError('not an HTTP status'));
      return;
    }
    this.call.status = statusCode;
    this.call.upstreamMs = performance.now() - this.#sentAt;
    this.#endsAtClose = !headers['content-length'] && !headers['transfer-encoding'];
    const onHead = this.#onHead;
    this.#onHead = undefined;
    onHead?.(null, { statusCode, headers, body: this });
    if (this.call.closed) this.destroy();
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    const { response } = this.call;
    this.#writeHead();
    if (response.write(chunk) || controller.paused) return;
    controller.pause();
    this.#stall = setTimeout(() => response.destroy(), STALL_MS);
    response.once('drain', () => {
      clearTimeout(this.#stall);
      if (!this.#finished) controller.resume();
    });
  }

  onResponseEnd(): void {
    // undici takes a reset for the proper end of a reply that has no framing.
    const reset = this.#endsAtClose && this.#dispatch?.connection?.socket?.errored;
    if (reset) {
      this.onResponseError(undefined, reset);
      return;
    }
    this.#writeHead();
    this.call.response.end();
    this.#finish();
  }

  onResponseError(_controller: Controller | undefined, error: Error): void {
    if (this.#finished) return;
    this.failure = error;
    const { call } = this;
    // When the caller has left, only the unknown outcome of a write is worth a place in the record.
    const abandoned =
      call.callerIsGone && (!call.sent || isReadMethod(call.method) || call.status !== undefined);
    if (!abandoned) {
      if (this.#onHead) this.#onHead(error);
      else call.fail(error);
    }
    this.#finish();
  }

  #writeHead(): void {
    const { response, status = 0 } = this.call;
    if (!response.headersSent) response.writeHead(status, this.replyHeaders);
  }

  #finish(): void {
    this.#finished = true;
    this.#controller = undefined;
    clearTimeout(this.#stall);
    this.call.release();
  }
}
