import { rootCertificates } from 'node:tls';
import type { FastifyInstance } from 'fastify';
import type { Call } from './call.js';
import { ProxyError } from './errors.js';
import { inOwnWords } from './limiting/refusals.js';
import { reportLimits } from './limiting/report.js';
import { CA_PATH, HEALTH_PATH } from './own-paths.js';
import type { Services } from './services.js';

export function notFound(): never {
  throw new ProxyError(
    'not_found',
    `The proxy's own routes are GET ${HEALTH_PATH}, /_proxy/metrics, /_proxy/limits and, under CB_PROXY_INTERCEPT, ${CA_PATH}.`,
  );
}

/** The routes under /_proxy/, none of which calls Coinbase. */
export function addOwnRoutes(app: FastifyInstance, services: Services): void {
  const { metrics, tunnels } = services;
  const { registry } = metrics;
  app.get(HEALTH_PATH, ({ call }) => answer(call, 'application/json', '{"status":"ok"}'));
  app.get('/_proxy/metrics', ({ call }) => {
    registry.metrics().then(
      (text) => answer(call, registry.contentType, text),
      (error: unknown) => call.fail(error),
    );
  });
  app.get('/_proxy/limits', ({ call }) => {
    reportLimits(call, services)
      .then((report) => answer(call, 'application/json', JSON.stringify(report)), inOwnWords)
      .catch((error: unknown) => call.fail(error));
  });
  if (tunnels) {
    // With the usual roots, it can stand in for a client's whole bundle.
    const bundle = (): string => [tunnels.authority.ca.trim(), ...rootCertificates, ''].join('\n');
    app.get(CA_PATH, ({ call }) => answer(call, 'application/x-pem-file', bundle()));
  }
  app.all('/_proxy', notFound);
  app.all('/_proxy/*', notFound);
}

function answer(call: Call, type: string, text: string): void {
  const body = Buffer.from(text);
  const headers = {
    'content-type': type,
    'content-length': `${body.length}`,
    'x-proxy-request-id': call.id,
  };
  if (!call.error) call.respond(200, headers, body);
}
