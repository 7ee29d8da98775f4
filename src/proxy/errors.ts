import { isReadMethod } from '../coinbase/endpoints.js';
import { describeFailure, failureCode } from '../upstream/failures.js';
import { NAME } from '../version.js';

/** The closed set of the proxy's own errors. Only the last two can follow a request that was sent. */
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
  body_too_large: 413,
  rate_limited: 429,
  limit_unavailable: 503,
  upstream_unreachable: 502,
  upstream_failed: 502,
  outcome_unknown: 502,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

/** The message gives the cause and the cure. It reaches the caller and the log. */
export class ProxyError extends Error {
  readonly status: number;
  /** Which order limit refused the request, if one did. */
  readonly limit?: string;

  constructor(
    readonly code: ErrorCode,
    message: string,
    { status = ERROR_STATUS[code], limit }: { status?: number; limit?: string } = {},
  ) {
    super(message);
    this.status = status;
    this.limit = limit;
  }

  render(requestId: string): { headers: Record<string, string>; body: Buffer } {
    const body = Buffer.from(
      JSON.stringify({ error: this.code, message: this.message, limit: this.limit }),
    );
    const headers = {
      'content-type': 'application/json; charset=utf-8',
      'content-length': `${body.length}`,
      'x-proxy-error': this.code,
      'x-proxy-request-id': requestId,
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
  const { code, name } = cause as NodeJS.ErrnoException;
  return new ProxyError(
    'invalid_request',
    `The proxy could not handle this request (${code ?? name}) and sent nothing. Check its path and headers.`,
  );
}

/** For a request of which Coinbase may have received some or all. */
export function failedAfterSending(method: string, cause: unknown): ProxyError {
  const status = /TIMEOUT|TIMEDOUT/.test(failureCode(cause)) ? 504 : 502;
  const what = `The request was sent, but no whole reply came (${describeFailure(cause)}).`;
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
