import { isRecord } from '../text.js';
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
  try {
    const message: unknown = JSON.parse(data.toString());
    if (!isSubscription(message)) return data;
    const fields = Object.entries(message);
    const kept = fields.filter(([name]) => !CREDENTIAL_FIELDS.has(name));
    const credentials = signer.feedFields(message, now);
    if (!credentials && kept.length === fields.length) return data;
    return Buffer.from(JSON.stringify({ ...Object.fromEntries(kept), ...credentials }));
  } catch {
    // Not JSON, or nested too deeply to write again. Coinbase will say so.
    return data;
  }
}

function isSubscription(message: unknown): message is Subscription {
  return isRecord(message) && (message.type === 'subscribe' || message.type === 'unsubscribe');
}
