// The plain values that pass between the proxy and orders/.
import type { TradeRequest } from './parsers/request.js';

export interface OrderRequest extends TradeRequest {
  readonly id: string;
  /** When the request arrived, in Unix milliseconds. */
  readonly time: number;
  readonly account: string;
  readonly caller: string;
  /** Identifies the API key without revealing it. */
  readonly keyId: string;
}

/** Coinbase's reply, with its body decompressed. */
export interface ReplyText {
  readonly status: number;
  readonly contentType?: string;
  readonly body: string;
}

export interface RefuseDecision {
  readonly action: 'refuse';
  readonly code: 'limit_exceeded' | 'limit_unavailable' | 'duplicate_order_id' | 'outcome_unknown';
  readonly message: string;
  readonly limit?: string;
}

export type Decision =
  | { readonly action: 'continue' }
  | { readonly action: 'replay'; readonly reply: ReplyText }
  | RefuseDecision;

export const CONTINUE: Decision = { action: 'continue' };

/** How a request ended. */
export interface Ending {
  /** Whether Coinbase may have received any of the request. */
  readonly wasSent: boolean;
  /** Whether Coinbase's reply, or the stored copy of it, reached the caller. */
  readonly wasDelivered: boolean;
  /** The proxy's own error, if it gave one. */
  readonly error?: { readonly code: string; readonly message: string; readonly limit?: string };
}

export function limitExceeded(limit: string, message: string): RefuseDecision {
  return {
    action: 'refuse',
    code: 'limit_exceeded',
    message: `${message} It was not sent.`,
    limit,
  };
}

export function cannotCheck(cause: string): RefuseDecision {
  const message = `The order could not be checked, so it was not sent: ${cause}. Try again shortly.`;
  return { action: 'refuse', code: 'limit_unavailable', message };
}

export const STALE_PRICE = cannotCheck(
  'the price grew stale while the order waited in the queue or for its connection',
);
