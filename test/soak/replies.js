// How the upstream answers an order. Each reply names its order, so a mix-up of replies is noticed.
import { gzipSync } from 'node:zlib';
import { orderIdOf } from './apis.js';

export const jsonReply = (status, value) => ({ status, bytes: Buffer.from(JSON.stringify(value)) });
const gzipped = ({ status, bytes }) => ({ status, bytes: gzipSync(bytes), encoding: 'gzip' });

export const acceptance = (api, id) => jsonReply(200, api.accepted(id));
const rejection = (api, id) => jsonReply(200, api.rejected(id));
const withStatus = (status) => (_api, id) => jsonReply(status, { message: orderIdOf(id) });

/**
 * `weight` is the number of requests in 1,000 that meet the fault. `proves` is what a whole reply
 * proves about the order. Unless it is `rejected`, the order counts as placed. A fault that has no
 * `reply` breaks the connection or stalls.
 */
const FAULTS = {
  none: { weight: 880, reply: acceptance, proves: 'accepted' },
  gzipped: { weight: 15, reply: (api, id) => gzipped(acceptance(api, id)), proves: 'accepted' },
  closeAfterReply: { weight: 6, reply: acceptance, proves: 'accepted' },
  rejected: { weight: 25, reply: rejection, proves: 'rejected' },
  rejectedGzipped: {
    weight: 15,
    reply: (api, id) => gzipped(rejection(api, id)),
    proves: 'rejected',
  },
  status400: { weight: 8, reply: withStatus(400), proves: 'rejected' },
  status429: { weight: 5, reply: withStatus(429), proves: 'rejected' },
  status408: { weight: 5, reply: withStatus(408) },
  status500: { weight: 5, reply: withStatus(500) },
  status503: { weight: 5, reply: withStatus(503) },
  unreadable: { weight: 5, reply: withStatus(200) },
  duplicateId: { weight: 5, reply: (api, id) => jsonReply(200, api.duplicateId(id)) },
  resetBeforeBody: { weight: 6 },
  resetAfterBody: { weight: 6 },
  cutReply: { weight: 6 },
  stall: { weight: 3 },
};

export const upstreamFaultsOf = (api) =>
  Object.entries(FAULTS)
    .map(([name, fault]) => ({ name, ...fault }))
    .filter(({ name }) => api.deduplicates || name !== 'duplicateId');
