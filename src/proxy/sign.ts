import type { Config } from '../config/config.js';
import type { Clock } from '../upstream/clock.js';
import type { CallView } from './request/call.js';
import { requestHeaders } from './request/headers.js';

type CallToSign = CallView<'request' | 'method' | 'target' | 'body' | 'journalKey', 'signed'>;

/** Waits for Coinbase's time if that is being measured, and then fills in `call.signed`. */
export function sign(call: CallToSign, config: Config, clock: Clock): Promise<void> | undefined {
  const measuring = clock.ready();
  if (measuring) return measuring.then(() => signAt(clock.now(), call, config));
  signAt(clock.now(), call, config);
  return undefined;
}

function signAt(time: number, call: CallToSign, config: Config): void {
  // The key is read once, so that a rotation cannot mix two keys in one request.
  const key = call.journalKey ?? config.key;
  const { method } = call;
  const { path, query } = call.target;
  const body = call.body.bytes;
  const { host } = config.destination.rest;
  const headers = Object.assign(
    requestHeaders(call.request.headers, host),
    key.signer.headers({ method, host, path, query, body }, time),
  );
  call.signed = { method, path: path + query, headers, body: body.length > 0 ? body : null };
}
