import { createHash } from 'node:crypto';
import {
  cdpSigner,
  exchangeSigner,
  legacySigner,
  primeSigner,
  type Signer,
} from '../../coinbase/signers.js';
import type { Given } from '../reading/sources.js';
import type { Report } from '../report.js';
import type { Settings } from '../settings.js';
import { readKeyParts, type KeyParts } from './key-parts.js';
import { isPublicHalf, looksLikePublicKey, parsePrivateKey } from './private-key.js';

export interface Key {
  readonly signer: Signer;
  /** Identifies the key without revealing any part of it, so it may be stored. */
  readonly id: string;
  /** Digests of its parts, by which a reload sees which of them changed. */
  readonly digests: Readonly<Record<'name' | 'secret' | 'passphrase', string>>;
}

const CDP_NAME = /^organizations\/|^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const PEM = /-----|PRIVATE KEY|^(?:MHcCAQEE|MIG[A-Z]AgEA|MC4CAQAw)/;
/** Longer than a legacy secret, or with characters that only a CDP secret has. */
const CDP_SECRET = /^[A-Za-z\d+/]{40,}$|^[\w-]{86}$|^[A-Za-z\d+/]+=+$|\\n|\n/;
/** Far above any real name, passphrase or HMAC secret. */
const MAX_PART_LENGTH = 4096;
const PASSPHRASE_VARIABLES = ['COINBASE_API_PASSPHRASE', 'COINBASE_API_PASSPHRASE_FILE'];

export function loadKey(settings: Settings, report: Report): Key | undefined {
  const parts = readKeyParts(settings, report);
  if (!parts || report.hasProblemWith('COINBASE_API', 'COINBASE_AUTH')) return undefined;

  const { name, secret, passphrase } = parts;
  if (looksLikePublicKey(name.text) || isPublicHalf(name.text, secret.text)) {
    report.problem(
      name.name,
      "holds a public key where the key's name belongs. Give the name (organizations/.../apiKeys/...) " +
        'or id that the portal shows. The private key is the secret, and the public key is not needed',
    );
    return undefined;
  }
  if (looksSwapped(name.text, secret.text)) {
    report.problem(
      name.name,
      `and ${secret.name} look swapped. The key is the name or id; the secret is the longer value`,
    );
    return undefined;
  }
  if (!checkLength(name, report) || (passphrase && !checkLength(passphrase, report))) {
    return undefined;
  }
  checkPrintable(name, report);
  if (passphrase) checkPrintable(passphrase, report, true);

  const signer = (settings.COINBASE_API === 'advanced' ? advancedKey : passphraseKey)(
    parts,
    settings,
    report,
  );
  const digest = (part?: Given): string =>
    createHash('sha256')
      .update(part?.text ?? '')
      .digest('hex');
  const digests = { name: digest(name), secret: digest(secret), passphrase: digest(passphrase) };
  return signer && { signer, id: digests.name.slice(0, 32), digests };
}

function advancedKey(parts: KeyParts, settings: Settings, report: Report): Signer | undefined {
  const { name, secret, passphrase } = parts;
  if (passphrase) {
    report.problem(
      passphrase.name,
      'is set, but Advanced Trade keys have no passphrase. Set COINBASE_API to exchange or prime, or remove it',
    );
    return undefined;
  }
  // Any sign of a CDP key settles it, so that a broken one is an error and never a legacy key.
  const surelyCdp = isSurelyCdp(parts);
  const likelyCdp = surelyCdp || CDP_NAME.test(name.text) || CDP_SECRET.test(secret.text);
  if ((settings.COINBASE_AUTH ?? (likelyCdp ? 'cdp' : 'legacy')) === 'cdp') {
    const key = report.attempt(secret.name, () => parsePrivateKey(secret.text));
    return key && cdpSigner(name.text, key);
  }
  if (surelyCdp) {
    report.problem('COINBASE_AUTH', 'is legacy, but the key is a CDP key. Remove COINBASE_AUTH');
    return undefined;
  }
  return checkLength(secret, report) && checkPrintable(secret, report)
    ? legacySigner(name.text, secret.text)
    : undefined;
}

function passphraseKey(parts: KeyParts, settings: Settings, report: Report): Signer | undefined {
  const { name, secret, passphrase } = parts;
  const api = settings.COINBASE_API;
  if (settings.COINBASE_AUTH) {
    report.problem('COINBASE_AUTH', `does not apply when COINBASE_API is ${api}. Remove it`);
  }
  if (isSurelyCdp(parts)) {
    report.problem(
      secret.name,
      `holds a CDP key, which ${api} does not take. Use a key made for it, or remove COINBASE_API`,
    );
    return undefined;
  }
  if (!checkLength(secret, report)) return undefined;
  if (!passphrase && !report.hasProblemWith(...PASSPHRASE_VARIABLES)) {
    report.problem(
      'COINBASE_API_PASSPHRASE',
      `is not set, and ${api} keys need it. Give the one that came with the key`,
    );
  }
  if (
    checkPrintable(secret, report) &&
    api === 'exchange' &&
    !/^[A-Za-z\d+/]{86}(?:==)?$/.test(secret.text)
  ) {
    report.problem(
      secret.name,
      'is not an Exchange secret, which is 88 characters of base64. Copy all of it again',
    );
  }
  if (!passphrase) return undefined;
  return api === 'exchange'
    ? exchangeSigner(name.text, secret.text, passphrase.text)
    : primeSigner(name.text, secret.text, passphrase.text, settings.COINBASE_SERVICE_ACCOUNT_ID);
}

function isSurelyCdp({ name, secret }: KeyParts): boolean {
  const fromPortalJson = name.name === secret.name;
  return fromPortalJson || name.text.startsWith('organizations/') || PEM.test(secret.text);
}

/** The name is sent with every request, so a secret in its place would leave this process. */
function looksSwapped(name: string, secret: string): boolean {
  const legacyLengths =
    name.length === 32 && secret.length === 16 && /^[A-Za-z\d]+$/.test(name + secret);
  const nameIsSecret = PEM.test(name) || /^\{|^[A-Za-z\d+/]{43,}=+$|^[A-Za-z\d+/]{86}$/.test(name);
  return legacyLengths || nameIsSecret || CDP_NAME.test(secret);
}

/** A signer builds a pattern to redact its parts, which takes seconds if one is a whole file. */
function checkLength({ name, text }: Given, report: Report): boolean {
  if (text.length <= MAX_PART_LENGTH) return true;
  report.problem(name, `is too long (over ${MAX_PART_LENGTH} characters). Give the value alone`);
  return false;
}

function checkPrintable({ name, text }: Given, report: Report, spaces = false): boolean {
  const index = text.search(spaces ? /[^ -~]/ : /[^!#-&(-~]/);
  if (index < 0) return true;
  const kind = /\p{Cc}/u.test(text.charAt(index))
    ? 'a control character'
    : 'a space, quote or non-ASCII character';
  report.problem(name, `has ${kind} at position ${index + 1}. Copy the value again as plain text`);
  return false;
}
