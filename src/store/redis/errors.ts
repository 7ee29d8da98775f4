import { ErrorReply } from '@redis/client';
import { codeOf } from '../../error-code.js';
import { StoreError } from '../store.js';

const CHECK = 'Check that it is running, and that CB_PROXY_REDIS_URL names it';
export const TIMED_OUT = `did not answer in time. ${CHECK}`;

/** The patterns are not anchored, because some versions of Redis wrap an error from a script. */
const REPLIES: [RegExp, string][] = [
  [
    /WRONGPASS|NOAUTH|invalid password|without any password/,
    'refused the user or password. Correct them in CB_PROXY_REDIS_URL',
  ],
  [
    /NOPERM|ACL failure|user executing the script/,
    "denies this user a command or key. Allow it +@scripting +@read +@write +time +select +info on the prefix's keys",
  ],
  [/READONLY|MASTERDOWN/, 'is a read-only replica. Point CB_PROXY_REDIS_URL at the primary'],
  [/\bOOM\b/, 'is full. Free some memory there, or raise its maxmemory'],
  [/MISCONF/, 'cannot write to its disk. Free some space there, and read its log'],
  [/NOREPLICAS/, 'has too few replicas to accept writes. Bring them back'],
  [/LOADING/, 'is still loading its data. Wait for it'],
  [/NOSCRIPT/, 'has lost its scripts. They are being loaded again'],
  [/DB index/, 'has no database of that number. Correct it in CB_PROXY_REDIS_URL'],
  [
    /MOVED|CROSSSLOT|CLUSTERDOWN|cluster mode/,
    'is a Redis Cluster, which is not supported. Use a Redis with one primary and cluster mode off',
  ],
  [/WRONGTYPE/, 'holds other data under this prefix. Choose another CB_PROXY_REDIS_PREFIX'],
];

export function redisError(address: string, problem: string): StoreError {
  return new StoreError(`Redis at ${address} ${problem}`);
}

export function describeProblem(error: unknown): string {
  if (error instanceof ErrorReply) {
    const known = REPLIES.find(([pattern]) => pattern.test(error.message));
    return known?.[1] ?? 'refused a command. Read its log, and check that it allows Lua scripts';
  }
  const code = codeOf(error, '');
  if (/CERT|UNABLE_TO_/.test(code)) {
    return `has a certificate that cannot be verified (${code}). Use the host name that it was issued for. If a private CA issued it, set NODE_EXTRA_CA_CERTS to that CA's certificate file`;
  }
  if (/^ERR_SSL|^EPROTO$/.test(code)) {
    return `failed the TLS handshake (${code}). Check that this port accepts TLS and needs no client certificate`;
  }
  if (code === '' || code === 'ECONNRESET' || code === 'EPIPE') {
    return `closed the connection. ${CHECK}, with rediss:// if it uses TLS`;
  }
  return `cannot be reached (${code}). ${CHECK}`;
}
