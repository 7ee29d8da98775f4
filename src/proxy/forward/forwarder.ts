import type { FastifyHttpProxyOptions } from '@fastify/http-proxy';
import type { FastifyReply } from 'fastify';
import { isReadMethod, METHODS } from '../../coinbase/endpoints.js';
import { describeFailure } from '../../upstream/failures.js';
import type { Upstream } from '../../upstream/upstream.js';
import type { Call } from '../call.js';
import { unreachable } from '../errors.js';
import { Delivery } from './delivery.js';
import { Dispatch, NOWHERE } from './dispatch.js';
import { returnReply, type Readers, type UpstreamReply } from './reply.js';

export interface Forwarding {
  readonly upstream: Upstream;
  readonly readers: Readers;
  /** Rejects if a call that had to wait for a connection may no longer leave. */
  readonly checkAgain: (call: Call) => Promise<void>;
  /** Paces and signs a call once more. */
  readonly prepareAgain: (call: Call) => Promise<void>;
}

/** Options that make @fastify/http-proxy send exactly what was signed, once, over verified TLS. */
export function forwarder(forwarding: Forwarding): FastifyHttpProxyOptions {
  const { upstream, readers, checkAgain, prepareAgain } = forwarding;
  const dispatch = new Dispatch(upstream.pool);

  function forward(call: Call, reply: FastifyReply, mayResend: boolean): void {
    if (call.closed || call.error) return;
    const delivery = new Delivery(call, { demand: upstream.demand, checkAgain, onFailure });

    function onFailure(failure: Error): void {
      if (mayResend && delivery.hitDeadConnection) {
        prepareAgain(call)
          .then(() => forward(call, reply, false))
          .catch(() => call.fail(failure));
      } else {
        call.fail(call.sent ? failure : unreachable(upstream.url, describeFailure(failure)));
      }
    }

    reply.from(call.target.path, {
      rewriteRequestHeaders: () => dispatch.ticketFor(call, delivery),
      // The reply is written to the raw response, so Fastify is left no headers to merge.
      rewriteHeaders: () => ({}),
      onResponse: (_request, _reply, given) =>
        returnReply(call, given as unknown as UpstreamReply, readers),
      onError(_reply, { error }) {
        // A Delivery reports its own failure, with the cause that the plugin's error leaves out.
        if (dispatch.withdraw(call, delivery)) onFailure(error);
      },
    });
  }

  return {
    upstream: NOWHERE,
    undici: dispatch.dispatcher,
    httpMethods: METHODS,
    // By default a GET that is answered 503 is sent ten more times.
    retryMethods: [],
    disableRequestLogging: true,
    // The plugin's handler would parse and normalise the URL again. The path is settled, so the
    // request leaves from here, and never reaches it.
    preHandler: ({ call }, reply) => forward(call, reply, isReadMethod(call.method)),
  };
}
