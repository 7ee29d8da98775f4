/** The proxy wrote this error's message, so it is safe to show. */
export class TunnelError extends Error {}

const FAILURES: [RegExp, string][] = [
  [/ENOTFOUND|EAI_AGAIN/, 'the name did not resolve; check DNS'],
  [/ECONNREFUSED/, 'the connection was refused'],
  [/UNREACH/, 'there is no route; check the network and HTTPS_PROXY'],
  [/TIMEOUT|TIMEDOUT/, 'it timed out'],
  [
    /CERT|UNABLE_TO_/,
    'its TLS certificate was not accepted; for a private CA, set NODE_EXTRA_CA_CERTS',
  ],
  [/SSL|TLS/, 'the TLS handshake failed'],
  [/ECONNRESET|EPIPE|UND_ERR_SOCKET/, 'the connection was cut'],
  [/UND_ERR_DESTROYED/, 'the proxy is shutting down'],
];

/** Describes a network error from its code alone, because a library's message may quote what was sent. */
export function describeFailure(error: unknown): string {
  if (error instanceof TunnelError) return error.message;
  const code = failureCode(error);
  const meaning =
    FAILURES.find(([pattern]) => pattern.test(code))?.[1] ?? 'the reply was not valid';
  return `${code}: ${meaning}`;
}

export function failureCode(error: unknown): string {
  const { code, name } = error as { code?: unknown; name: string };
  if (name === 'TimeoutError' || code === 'ABORT_ERR') return 'ETIMEDOUT';
  return typeof code === 'string' ? code : name;
}
