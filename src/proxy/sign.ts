import type { Config } from '../config/config.js';
import type { Clock } from '../upstream/clock.js';
import type { Call } from './call.js';
import { requestHeaders } from './forward/headers.js';

/** Fills `call.signed`. The key is read once, so a rotation cannot mix two keys in one request. */
export function sign(call: Call, config: Config, clock: Clock): Promise<void> | undefined {
  const signNow = (): undefined => {
    const { method } = call;
    const { path, query } = call.target;
    const body = call.body.bytes;
    const { host } = config.destination.rest;
    const headers = Object.assign(
      requestHeaders(call.request.headers, host),
      config.key.signer.headers({ method, host, path, query, body }, clock.now()),
    );
    call.signed = { method, path: path + query, headers, body: body.length > 0 ? body : null };
  };
  const measuring = clock.ready();
  if (measuring) return measuring.then(signNow);
  signNow();
  return undefined;
}
