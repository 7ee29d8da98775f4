import { isRecord, parseJsonOrUndefined } from '../text.js';
import type { Signer, Subscription } from './signers.js';

/** The credential fields of every scheme. A caller's own are never passed on. */
const CREDENTIAL_FIELDS = new Set([
  'jwt',
  'key',
  'api_key',
  'access_key',
  'api_key_id',
  'passphrase',
  'timestamp',
  'signature',
]);

/** Returns a subscribe or unsubscribe with the signer's credentials, and any other message as it is. */
export function signFeedMessage(data: Buffer, signer: Signer, now: number): Buffer {
  const message = parseJsonOrUndefined(data.toString());
  // What is not JSON goes on too. Coinbase will say so.
  if (!isSubscription(message)) return data;
  const fields = Object.entries(message);
  const kept = fields.filter(([name]) => !CREDENTIAL_FIELDS.has(name));
  const credentials = signer.feedFields(message, now);
  if (!credentials && kept.length === fields.length) return data;
  return Buffer.from(JSON.stringify({ ...Object.fromEntries(kept), ...credentials }));
}

function isSubscription(message: unknown): message is Subscription {
  return isRecord(message) && (message.type === 'subscribe' || message.type === 'unsubscribe');
}

const ERROR_MARK = Buffer.from('"error"');
const MAX_ERROR_BYTES = 16 * 1024;

/** What an error message from a feed says, or nothing for any other message. */
export function feedError(data: Buffer): string | undefined {
  if (data.length > MAX_ERROR_BYTES || !data.includes(ERROR_MARK)) return undefined;
  const message = parseJsonOrUndefined(data.toString());
  if (!isRecord(message) || message.type !== 'error') return undefined;
  return [message.message, message.reason].filter((part) => typeof part === 'string').join(': ');
}
