// Coinbase can reject an order inside a 2xx reply. The log reports that even when no limit is set.
import { isRecord } from '../json/parse.js';

export interface Rejection {
  readonly reason: string;
  /** An earlier order has the same client id, and it may still be open. */
  readonly repeatedId: boolean;
}

export type FindRejection = (json: unknown) => Rejection | undefined;

const REASON_FIELDS = [
  'new_order_failure_reason',
  'edit_failure_reason',
  'error',
  'preview_failure_reason',
  'failure_reason',
];

/** Returns the first reason that says something and is safe to log. */
export function firstReason(candidates: readonly unknown[]): string {
  const texts = candidates.filter((text) => typeof text === 'string');
  return texts.find((text) => /^(?!UNKNOWN_\w*REASON$)[\w -]{1,64}$/.test(text)) ?? 'unknown';
}

export const advancedRejection: FindRejection = (json) => {
  if (!isRecord(json) || json.success !== false) return undefined;
  const details = [json.error_response, json.errors, json].flat().filter(isRecord);
  const reasons = details.flatMap((detail) => REASON_FIELDS.map((name) => detail[name]));
  return {
    reason: firstReason(reasons),
    repeatedId: reasons.some((text) => typeof text === 'string' && text.includes('DUPLICATE')),
  };
};

export const exchangeRejection: FindRejection = (json) => {
  if (!isRecord(json) || json.status !== 'rejected') return undefined;
  return { reason: firstReason([json.reject_reason]), repeatedId: false };
};

/** Prime's only 2xx reply is the id of a new order. */
export const primeRejection: FindRejection = () => undefined;
