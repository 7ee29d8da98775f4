// What the steps find out about a call. Each is set by one file, and is read-only to the rest.
import type Big from 'big.js';
import type { EndpointClass } from '../coinbase/endpoints.js';
import type { Rejection } from '../coinbase/rejections.js';
import type { Role } from '../config/interception.js';

export interface Target {
  readonly path: string;
  /** With its leading `?`, or empty. */
  readonly query: string;
  readonly endpoint: EndpointClass;
  /** What the host stands for, if the caller named one of Coinbase's. */
  readonly role?: Role;
  /** Set if this asks for a way to a host, and is no request to Coinbase itself. */
  readonly tunnelTo?: URL;
}

export const NO_TARGET: Target = { path: '', query: '', endpoint: 'other' };

export interface Body {
  readonly bytes: Buffer;
  readonly json?: unknown;
  /** The caller's own id for an order. */
  readonly orderId?: string;
}

export const NO_BODY: Body = { bytes: Buffer.alloc(0) };

/** The right to send one request. Only its first handing back counts, which says if it was used. */
export type Permit = (used: boolean) => void;

export type Headers = Record<string, string | string[]>;

/** All that goes to Coinbase. */
export interface Signed {
  readonly method: string;
  /** With its query. */
  readonly path: string;
  readonly headers: Headers;
  readonly body: Buffer | null;
}

export interface Reply {
  readonly hint?: string;
  /** Set if a 2xx reply to an order says that it was rejected. */
  readonly rejection?: Rejection;
}

/** What an order counts as, if it was sent and not plainly rejected. */
export interface Spent {
  readonly value: Big;
  readonly currency: string;
}
