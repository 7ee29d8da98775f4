import type { Config } from '../config/config.js';
import type { Clock } from './clock.js';
import type { Signer } from './signers.js';

const SYNC_OFF = "This host's clock may be wrong, and CB_PROXY_CLOCK_SYNC is off: turn it on.";
const UNMEASURED =
  "This host's clock may be wrong, and Coinbase's could not be read: set the host's clock.";
const PERMISSION =
  'The key may lack the permission (view, trade, transfer) or the portfolio for this call.';
const ALLOWLIST = "This host's public address may be missing from the key's IP allowlist.";
const EXPIRED = 'Coinbase expired all legacy keys in February 2025: create a CDP key.';

const KEY_CAUSES: Record<Signer['scheme'], string> = {
  legacy: 'If this is an Exchange or Prime key, set COINBASE_API.',
  cdp: 'The key may be deleted, disabled or for another product, or its name and secret may be from two keys.',
  exchange:
    'The passphrase may be wrong, or the key may be deleted or for another product than Exchange.',
  prime:
    'The passphrase may be wrong, or the key may be expired or for another product than Prime.',
};

/** The likely causes of a refusal by Coinbase, most likely first. */
export function hintFor(
  status: number,
  path: string,
  { key, settings }: Config,
  clock: Clock,
): string | undefined {
  if (status === 404 && path.startsWith('/v3/brokerage/')) {
    return 'The path lacks /api: Advanced Trade paths start with /api/v3/brokerage/.';
  }
  if (status !== 401 && status !== 403) return undefined;

  const { scheme } = key.signer;
  const wrongTime = settings.CB_PROXY_CLOCK_SYNC ? clock.failure && UNMEASURED : SYNC_OFF;
  const wrongSite =
    (settings.COINBASE_SANDBOX || scheme === 'exchange') &&
    `Sandbox and production have separate keys, and COINBASE_SANDBOX is ${settings.COINBASE_SANDBOX ? 'on' : 'off'}.`;
  const causes = [
    scheme === 'legacy' && EXPIRED,
    // A 403 follows a signature that was accepted, so the clock and the key itself are not at fault.
    ...(status === 401
      ? [wrongTime, PERMISSION, ALLOWLIST, KEY_CAUSES[scheme], wrongSite]
      : [PERMISSION, ALLOWLIST]),
  ];
  return causes
    .filter((cause) => typeof cause === 'string')
    .map((cause, index) => `(${index + 1}) ${cause}`)
    .join(' ');
}
