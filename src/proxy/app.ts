import httpProxy from '@fastify/http-proxy';
import Fastify, { type FastifyInstance, type onRequestHookHandler } from 'fastify';
import { ORDER_APIS } from '../orders/parsers/apis.js';
import { hintFor } from '../upstream/hints.js';
import type { Call } from './call.js';
import { forwarder } from './forward/forwarder.js';
import { addOwnRoutes, notFound } from './own-routes.js';
import { recordGarbage } from './telemetry/log-line.js';
import { refuseGarbage } from './server/malformed.js';
import { createHttpServer } from './server/http-server.js';
import type { Services } from './services.js';
import { admit } from './admit/admit.js';
import { badEscape, notAPath } from './admit/target.js';
import { limit, limitAgain } from './steps/limit.js';
import { pace } from './rate-limit/rate-limit.js';
import { readBody } from './read-body.js';
import { sign } from './sign.js';

declare module 'fastify' {
  interface FastifyRequest {
    call: Call;
  }
}

/** The way of a request, in order. A step refuses by throwing a ProxyError. */
export async function buildApp(services: Services): Promise<FastifyInstance> {
  const { config, calls, inFlight, clock, rateLimiter, feeds, upstream, tunnels } = services;
  const app = createFastify(services);

  app.addHook('onRequest', (request, reply, next) => {
    request.call = calls.open(request.raw, reply.raw);
    next();
  });
  app.addHook(
    'onRequest',
    step((call) => admit(call, config)),
  );

  if (tunnels) {
    app.addHook('onRequest', ({ call }, _reply, next) => {
      if (call.target.tunnelTo) tunnels.open(call, call.target.tunnelTo, app.server);
      else next();
    });
  }

  addOwnRoutes(app, services);

  await app.register(async (coinbase) => {
    const addStep = (run: Step): unknown => coinbase.addHook('onRequest', step(run));
    addStep((call) => inFlight.reserve(call));
    coinbase.addHook('onRequest', ({ call }, _reply, next) => {
      if (feeds.isFor(call)) feeds.open(call);
      else next();
    });
    addStep((call) => readBody(call, config));
    addStep((call) => pace(call, rateLimiter));
    // After the wait, so that an order meets the halt and the price as they are when it leaves.
    addStep((call) => limit(call, services));
    // Last, so that a request that waited has a fresh timestamp.
    addStep((call) => sign(call, config, clock));

    await coinbase.register(
      httpProxy,
      forwarder({
        upstream,
        readers: {
          hint: (status, path) => hintFor(status, path, config, clock),
          orders: ORDER_APIS[config.settings.COINBASE_API],
        },
        checkAgain: (call) => limitAgain(call, services),
        async prepareAgain(call) {
          await pace(call, rateLimiter);
          await sign(call, config, clock);
        },
      }),
    );
  });
  await app.ready();
  return app;
}

/** A step returns a promise only when it has to wait. */
type Step = (call: Call) => unknown;

function step(run: Step): onRequestHookHandler {
  return ({ call }, _reply, next) => {
    const waiting = run(call);
    if (waiting instanceof Promise) waiting.then(() => next(), next);
    else next();
  };
}

function noSchemas(): never {
  throw new Error('No route may have a schema: a body is passed on as its bytes');
}

/** Fastify with no log, parser or error wording of its own. */
function createFastify({ config, calls, log, metrics }: Services): FastifyInstance {
  const app = Fastify({
    // What the libraries would log includes URLs and errors that have not been vetted for secrets.
    logger: false,
    routerOptions: { querystringParser: () => ({}) },
    // Its own compilers would add a hundred unused modules to every start.
    schemaController: {
      compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas },
    },
    serverFactory: (route) => createHttpServer(route, config.network.timeoutMs),
    clientErrorHandler(fault, socket) {
      const refusal = refuseGarbage(fault, socket, calls.latestOn(socket));
      if (refusal) recordGarbage(refusal.id, refusal.error, log, metrics);
    },
    // The router gives up on a path that it cannot decode, before any hook has run.
    frameworkErrors: (_error, { raw }, reply) =>
      calls
        .open(raw, reply.raw)
        .fail(raw.url?.startsWith('/') ? badEscape() : notAPath(raw.method)),
  });
  app.decorateRequest('call');
  // The body is read as bytes by a hook, so Fastify must not look for a parser.
  for (const method of ['POST', 'PUT', 'PATCH', 'DELETE']) {
    app.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  }
  app.setErrorHandler((error, { call }) => call.fail(error));
  app.setNotFoundHandler(notFound);
  return app;
}
