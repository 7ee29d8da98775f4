import { LookupError, type QueryCoinbase } from '../coinbase/internal-request.js';
import type { Config } from '../config/config.js';
import { parseJsonOrUndefined } from '../json/parse.js';
import type { Clock } from './clock.js';
import { describeFailure } from './failures.js';
import type { Upstream } from './upstream.js';

/** Sends the proxy's own requests, such as for a price, signed where they have to be. */
export function createInternalClient(
  config: Config,
  upstream: Upstream,
  clock: Clock,
  timeoutMs: number,
): QueryCoinbase {
  return async ({ method, path: target, body: json, signed }) => {
    const { pathname: path, search: query, host } = new URL(target, upstream.url);
    const body = Buffer.from(json ? JSON.stringify(json) : '');
    await clock.ready();
    const headers = {
      // Public replies are otherwise cached.
      'cache-control': 'no-cache',
      'content-type': 'application/json',
      ...(signed && config.key.signer.headers({ method, host, path, query, body }, clock.now())),
    };
    try {
      const reply = await upstream.request(
        { method, path: path + query, headers, body: json && body },
        timeoutMs,
      );
      return { ...reply, json: parseJsonOrUndefined(reply.text) };
    } catch (error) {
      throw new LookupError(describeFailure(error));
    }
  };
}
