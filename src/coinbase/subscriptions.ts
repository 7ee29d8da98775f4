import { isRecord, parseJsonOrUndefined } from '../json/parse.js';
import type { Signer, Subscription } from './signers.js';

/** The credential fields of every scheme. A caller's own are never passed on. */
const CREDENTIAL_FIELDS = [
  'jwt',
  'key',
  'api_key',
  'access_key',
  'api_key_id',
  'passphrase',
  'timestamp',
  'signature',
];

/** Returns a subscribe or unsubscribe with the signer's credentials, and any other message as it is. */
export function signFeedMessage(data: Buffer, signer: Signer, now: number): Buffer {
  const message = parseJsonOrUndefined(data.toString());
  // A message that is not JSON is passed on too, and Coinbase reports the error.
  if (!isSubscription(message)) return data;
  const callerFields = CREDENTIAL_FIELDS.filter((name) => name in message);
  const signedFields = signer.feedFields(message, now);
  if (!signedFields && callerFields.length === 0) return data;
  for (const name of callerFields) Reflect.deleteProperty(message, name);
  return Buffer.from(JSON.stringify(Object.assign(message, signedFields)));
}

function isSubscription(message: unknown): message is Subscription {
  return isRecord(message) && (message.type === 'subscribe' || message.type === 'unsubscribe');
}

const ERROR_KEYWORD = Buffer.from('"error"');
const MAX_ERROR_BYTES = 16 * 1024;

/** Returns the text of a feed's error message, or undefined for any other message. */
export function feedError(data: Buffer): string | undefined {
  if (data.length > MAX_ERROR_BYTES || !data.includes(ERROR_KEYWORD)) return undefined;
  const message = parseJsonOrUndefined(data.toString());
  if (!isRecord(message) || message.type !== 'error') return undefined;
  return [message.message, message.reason].filter((part) => typeof part === 'string').join(': ');
}
