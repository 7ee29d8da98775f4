import type { IncomingHttpHeaders } from 'node:http';
import type { FastifyHttpProxyOptions } from '@fastify/http-proxy';
import type { FastifyReply } from 'fastify';
import { describeFailure } from '../../upstream/connector.js';
import { isReadMethod } from '../../coinbase/endpoints.js';
import type { Dispatch, Upstream } from '../../upstream/upstream.js';
import { METHODS } from '../steps/admit.js';
import type { Call } from '../call.js';
import { Delivery, type OnHead } from './delivery.js';
import { unreachable } from '../errors.js';
import { replyHeaders } from './headers.js';

/** The plugin hands its dispatcher nothing of the request but headers, so the Delivery rides there. */
const DELIVERY = Symbol('delivery');

export interface Forwarding {
  readonly upstream: Upstream;
  readonly hint: (status: number, path: string) => string | undefined;
  /** Paces and signs a call once more. */
  readonly prepareAgain: (call: Call) => Promise<void>;
}

/** Options that make @fastify/http-proxy send exactly what was signed, once, over verified TLS. */
export function forwarder({ upstream, hint, prepareAgain }: Forwarding): FastifyHttpProxyOptions {
  function forward(call: Call, reply: FastifyReply, mayResend: boolean): void {
    const delivery = new Delivery(call);

    function onError(): void {
      const { failure } = delivery;
      if (mayResend && delivery.hitDeadConnection) {
        prepareAgain(call)
          .then(() => forward(call, reply, false))
          .catch(() => call.fail(failure));
      } else {
        call.fail(call.sent ? failure : unreachable(upstream.url, describeFailure(failure)));
      }
    }

    /** The Delivery writes the reply, so the plugin is left with no headers to copy. */
    function takeHeaders(given: IncomingHttpHeaders): IncomingHttpHeaders {
      const headers = replyHeaders(given);
      headers['x-proxy-request-id'] = call.id;
      call.hint = hint(call.status ?? 0, call.path);
      if (call.hint) headers['x-proxy-hint'] = call.hint;
      delivery.replyHeaders = headers;
      return {};
    }

    if (call.closed || call.error) return;
    reply.from(call.path, {
      queryString: () => call.query.slice(1),
      rewriteRequestHeaders: () => Object.assign(call.headers, { [DELIVERY]: delivery }),
      rewriteHeaders: takeHeaders,
      onResponse: () => undefined,
      onError,
    });
  }

  // The plugin's own dispatcher does not verify certificates.
  const dispatcher = {
    request(dispatch: Dispatch & { headers: { [DELIVERY]: Delivery } }, onHead: OnHead): void {
      dispatch.headers[DELIVERY].start(upstream.pool, dispatch, onHead);
    },
  };

  return {
    upstream: upstream.url.origin,
    httpMethods: METHODS,
    undici: dispatcher as FastifyHttpProxyOptions['undici'],
    // By default a GET that is answered 503 is sent ten more times.
    retryMethods: [],
    // The plugin's handler would parse and normalise the URL again. The path is settled, so the
    // request leaves from here, and never reaches it.
    preHandler: ({ call }, reply) => forward(call, reply, isReadMethod(call.method)),
  };
}
