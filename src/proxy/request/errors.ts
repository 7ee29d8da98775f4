import { isReadMethod } from '../../coinbase/endpoints.js';
import { codeOf } from '../../error-code.js';
import { StoreError } from '../../store/store.js';
import { describeFailure, failureCode } from '../../upstream/failures.js';
import { NAME } from '../../version.js';

/** All of the proxy's own errors. Only the last two can follow a request that was sent. */
export const ERROR_STATUS = {
  invalid_path: 400,
  invalid_body: 400,
  invalid_request: 400,
  invalid_token: 401,
  forbidden_host: 403,
  forbidden_origin: 403,
  access_denied: 403,
  limit_exceeded: 403,
  halted: 403,
  not_found: 404,
  duplicate_order_id: 409,
  body_too_large: 413,
  rate_limited: 429,
  internal_error: 500,
  limit_unavailable: 503,
  upstream_unreachable: 502,
  upstream_failed: 502,
  outcome_unknown: 502,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

interface ErrorDetails {
  readonly status?: number;
  readonly limit?: string;
  readonly bug?: string;
}

/** The message gives the cause and the fix. It reaches the caller and the log. */
export class ProxyError extends Error {
  readonly status: number;
  /** Which order limit refused the request, if one did. */
  readonly limit?: string;
  /** The stack of an unexpected exception. Only the log gets it. */
  readonly bug?: string;

  constructor(
    readonly code: ErrorCode,
    message: string,
    { status = ERROR_STATUS[code], limit, bug }: ErrorDetails = {},
  ) {
    super(message);
    this.status = status;
    this.limit = limit;
    this.bug = bug;
  }

  render(): { headers: Record<string, string>; body: Buffer } {
    const body = Buffer.from(
      JSON.stringify({ error: this.code, message: this.message, limit: this.limit }),
    );
    const headers = {
      'content-type': 'application/json; charset=utf-8',
      'x-proxy-error': this.code,
      ...((this.status === 429 || this.status === 503) && { 'retry-after': '1' }),
      ...(this.status === 401 && { 'www-authenticate': 'Bearer' }),
      ...(this.status === 407 && { 'proxy-authenticate': `Basic realm="${NAME}"` }),
    };
    return { headers, body };
  }
}

export function unreachable(url: URL, reason: string): ProxyError {
  return new ProxyError(
    'upstream_unreachable',
    `Could not connect to ${url.host} (${reason}). Nothing was sent, so it is safe to try again.`,
  );
}

export function failedBeforeSending(cause: unknown): ProxyError {
  if (cause instanceof ProxyError) return cause;
  if (cause instanceof StoreError) {
    return new ProxyError(
      'limit_unavailable',
      `The halt, the order limits or the journal could not be checked, so nothing was sent: ${cause.message}. Try again shortly.`,
    );
  }
  return new ProxyError(
    'internal_error',
    "The proxy failed because of a bug of its own, and sent nothing. Please report it, with this request's line in the proxy's log.",
    { bug: stackWithoutMessage(cause) },
  );
}

/** A library's message can quote a secret, and the places in the code cannot. */
function stackWithoutMessage(error: unknown): string {
  if (!(error instanceof Error)) return 'a value that is not an Error was thrown';
  const { name, message, stack = '' } = error;
  const messageEnd = stack.includes(message) ? stack.indexOf(message) + message.length : 0;
  const frames = stack.slice(messageEnd).match(/^ +at .*$/gm) ?? [];
  return [`${name} (${codeOf(error, 'no code')})`, ...frames].join('\n');
}

/** Coinbase may have received some or all of this request. */
export function failedAfterSending(method: string, cause: unknown): ProxyError {
  if (cause instanceof ProxyError && cause.code === 'outcome_unknown') return cause;
  const status = /TIMEOUT|TIMEDOUT/.test(failureCode(cause)) ? 504 : 502;
  const what = `The request was sent, but no complete reply came (${describeFailure(cause)}).`;
  return isReadMethod(method)
    ? new ProxyError('upstream_failed', `${what} It only reads, so it is safe to try again.`, {
        status,
      })
    : new ProxyError(
        'outcome_unknown',
        `${what} Coinbase may have carried it out. Look the order up before you send it again, among filled and cancelled orders too. The commands are in docs/errors.md, under "When an order's outcome is unknown".`,
        { status },
      );
}

const RESEND_ADVICE =
  'Look the order up by its client id, or send it again with the same id. A new id could place it twice.';

/** Whatever stopped this request, the earlier one with the same id may have placed the order. */
export function failedResend(error: ProxyError): ProxyError {
  if (error.code === 'outcome_unknown') return error;
  return new ProxyError(
    'outcome_unknown',
    `An earlier request may have placed this order. ${RESEND_ADVICE} This repeat failed with ${error.code}: ${error.message}`,
    { limit: error.limit, bug: error.bug },
  );
}

/** Coinbase can reject a resend for lack of funds that the first request has spent. */
export function rejectedResend(reason = 'no reason given'): ProxyError {
  return new ProxyError(
    'outcome_unknown',
    `An earlier request may have placed this order. ${RESEND_ADVICE} Coinbase rejected this repeat (${reason}), which says nothing about the earlier request.`,
  );
}
