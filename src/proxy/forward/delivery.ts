import type { IncomingHttpHeaders } from 'node:http';
import type { Dispatcher } from 'undici';
import { isReadMethod } from '../../coinbase/endpoints.js';
import type { Trip } from '../../upstream/connection.js';
import type { Demand } from '../../upstream/demand.js';
import { failureCode } from '../../upstream/failures.js';
import type { Call } from '../call.js';

type Controller = Dispatcher.DispatchController;
type Handler = Dispatcher.DispatchHandler;

interface Route {
  readonly demand: Demand;
  readonly checkAgain: (call: Call) => Promise<void>;
  readonly onFailure: (failure: Error) => void;
}

/**
 * One trip to Coinbase, as an undici handler in front of the plugin's. It knows the moment at which
 * the request is written, which is the line between "not sent" and "perhaps sent".
 */
export class Delivery implements Handler {
  #trip?: Trip;
  #plugin?: Handler;
  #controller?: Controller;
  #failure?: Error;
  #bytesBefore = 0;
  #endsAtClose = false;
  #finished = false;

  constructor(
    private readonly call: Call,
    private readonly route: Route,
  ) {}

  start(send: Dispatcher['dispatch'], plugin: Handler): boolean {
    const { call } = this;
    if (!call.signed) throw new RangeError('not a signed request');
    const { method, path, headers, body } = call.signed;
    this.#trip = { method, path, headers, body, afterConnecting: () => this.#afterConnecting() };
    this.#plugin = plugin;
    call.hold();
    this.route.demand.begin();
    // A write that has left is followed to its status, so that the log tells how it ended.
    call.onClose(() => {
      if (isReadMethod(call.method) || call.status !== undefined) this.#abort();
    });
    return send(this.#trip, this);
  }

  /** Whether a connection that had served before was cut without one byte of this reply. */
  get hitDeadConnection(): boolean {
    const silent = this.#trip?.connection?.socket?.bytesRead === this.#bytesBefore;
    const cut =
      this.#failure !== undefined &&
      /ECONNRESET|EPIPE|UND_ERR_SOCKET/.test(failureCode(this.#failure));
    return cut && silent && this.#bytesBefore > 0;
  }

  /** undici calls this with a connection in hand, just before it writes the request. */
  onRequestStart(controller: Controller, context: unknown): void {
    const again = this.#controller !== undefined;
    this.#controller = controller;
    if (again || this.call.callerIsGone || this.call.error) {
      this.#abort();
      return;
    }
    this.call.markSent();
    this.#bytesBefore = this.#trip?.connection?.socket?.bytesRead ?? 0;
    this.#plugin?.onRequestStart?.(controller, context);
  }

  onResponseStart(controller: Controller, status: number, headers: IncomingHttpHeaders): void {
    if (status < 200) return;
    if (status > 599) {
      controller.abort(new RangeError('not an HTTP status'));
      return;
    }
    this.call.answered(status);
    this.#endsAtClose = !headers['content-length'] && !headers['transfer-encoding'];
    if (this.call.closed) this.#abort();
    else this.#plugin?.onResponseStart?.(controller, status, headers);
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    this.#plugin?.onResponseData?.(controller, chunk);
  }

  onResponseEnd(controller: Controller): void {
    // undici takes a reset for the proper end of a reply that has no framing.
    const reset = this.#endsAtClose && this.#trip?.connection?.socket?.errored;
    if (reset) {
      this.onResponseError(controller, reset);
      return;
    }
    this.#plugin?.onResponseEnd?.(controller, {});
    this.#finish();
  }

  onResponseError(controller: Controller, error: Error): void {
    if (this.#finished) return;
    this.#failure = error;
    const { call } = this;
    // When the caller has left, only the unknown outcome of a write is worth a place in the record.
    const abandoned =
      call.callerIsGone && (!call.sent || isReadMethod(call.method) || call.status !== undefined);
    this.#plugin?.onResponseError?.(controller, error);
    if (!abandoned) this.route.onFailure(error);
    this.#finish();
  }

  async #afterConnecting(): Promise<void> {
    try {
      await this.route.checkAgain(this.call);
    } catch (error) {
      // onRequestStart sends nothing for a call that has failed.
      this.call.fail(error);
    }
  }

  #abort(): void {
    this.#controller?.abort(new Error('the caller left'));
  }

  #finish(): void {
    this.#finished = true;
    this.#controller = undefined;
    this.route.demand.end();
    this.call.release();
  }
}
