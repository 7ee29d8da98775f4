import { createHash } from 'node:crypto';
import { isRecord, MAX_PARSED_BODY_BYTES, parseJsonOrUndefined } from '../../json/parse.js';
import type { OrderRequest } from '../decision.js';

/** The two digests by which the journal recognises a repeat. */
export interface OrderIdentity {
  readonly hasId: boolean;
  /** This finds the earlier order. */
  readonly repeatKey: string;
  /** This is equal for two requests that are the same order. */
  readonly fingerprint: string;
}

const digest = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('base64url');

export function identityOf(request: OrderRequest, clientOrderId?: string): OrderIdentity {
  const { account, caller, keyId, body } = request;
  const target = request.path.replace(/\/$/, '') + request.query;
  const text = body.toString();
  if (!clientOrderId) {
    const repeatKey = digest('bytes', account, caller, target, text);
    return { hasId: false, repeatKey, fingerprint: repeatKey };
  }
  // No real order is this large. Comparing its bytes is stricter, and costs much less memory.
  const content =
    body.length > MAX_PARSED_BODY_BYTES ? text : normalize(parseJsonOrUndefined(text));
  return {
    hasId: true,
    repeatKey: digest('id', account, clientOrderId),
    fingerprint: digest(caller, keyId, target, content),
  };
}

/** Gives a value that does not depend on the order of fields, or on snake case or camel case. */
function normalize(json: unknown): unknown {
  if (Array.isArray(json)) return json.map(normalize);
  if (!isRecord(json)) return json;
  const fields = Object.entries(json).map(([name, value]): [string, unknown] => [
    name.replace(/_([a-z\d])/g, (_match, letter: string) => letter.toUpperCase()),
    normalize(value),
  ]);
  return { fields: fields.sort(([a], [b]) => (a < b ? -1 : Number(a > b))) };
}
