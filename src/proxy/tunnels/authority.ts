import { createHash, randomUUID, X509Certificate } from 'node:crypto';
import { linkSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createSecureContext, type SecureContext } from 'node:tls';
import { codeOf } from '../../error-code.js';
import type { Logger } from '../../log.js';
import { makeStateFolder } from '../../store/files.js';
import { makeCertificates, type Certificates } from './certificates.js';

const VERSION = 1;
const DAY_MS = 86_400_000;
/** A new CA makes every client fetch it again, which hurts least at a restart. */
const RENEW_AT_START_MS = 90 * DAY_MS;
const RENEW_WHILE_RUNNING_MS = 2 * DAY_MS;

interface Loaded {
  readonly ca: string;
  readonly context: SecureContext;
  readonly expiresAt: number;
}

/** Keeps the certificates valid, and in the state folder unless they are for one run only. */
export class Authority {
  #loaded: Loaded;

  constructor(
    private readonly hosts: readonly string[],
    private readonly keep: { readonly folder: string | undefined } | undefined,
    private readonly log: Logger,
  ) {
    this.#loaded = this.#obtain(RENEW_AT_START_MS);
  }

  get current(): Loaded {
    if (expiresWithin(this.#loaded, RENEW_WHILE_RUNNING_MS)) {
      this.#loaded = this.#obtain(RENEW_WHILE_RUNNING_MS);
    }
    return this.#loaded;
  }

  #obtain(margin: number): Loaded {
    if (!this.keep) return load(makeCertificates(this.hosts));
    // A file for each set of names, so that proxies for several APIs can share the folder.
    const names = createHash('sha256').update(this.hosts.join()).digest('hex').slice(0, 8);
    const path = join(makeStateFolder(this.keep.folder), `tunnel-${names}.json`);
    const kept = read(path);
    if (kept && !expiresWithin(kept, margin)) return kept;

    write(path, makeCertificates(this.hosts), kept !== undefined);
    this.log[kept ? 'warn' : 'info'](
      { file: path },
      'made a new CA; clients must fetch /_proxy/ca.pem',
    );
    return read(path) as Loaded;
  }
}

const expiresWithin = ({ expiresAt }: Loaded, ms: number): boolean => expiresAt - Date.now() < ms;

function load({ ca, cert, key }: Certificates): Loaded {
  const expiresAt = Date.parse(new X509Certificate(ca).validTo);
  return { ca, context: createSecureContext({ cert: cert + ca, key }), expiresAt };
}

function read(path: string): Loaded | undefined {
  try {
    const stored = JSON.parse(readFileSync(path, 'utf8')) as Certificates & { version: unknown };
    if (stored.version !== VERSION) {
      throw Object.assign(new Error(), { code: 'from a later release' });
    }
    return load(stored);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    const cure = 'Restore it, or delete it and let clients fetch /_proxy/ca.pem again';
    throw new Error(
      `The certificates in ${path} cannot be used (${codeOf(error, 'damaged')}). ${cure}.`,
      {
        cause: error,
      },
    );
  }
}

function write(path: string, certificates: Certificates, replace: boolean): void {
  const draft = `${path}.${randomUUID()}`;
  try {
    writeFileSync(draft, JSON.stringify({ version: VERSION, ...certificates }), {
      mode: 0o600,
      flush: true,
    });
    // Of two proxies that start at once, only one can make the link, and both then use its CA.
    (replace ? renameSync : linkSync)(draft, path);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return;
    const cure = 'Set CB_PROXY_STATE_DIR to a folder that this user may write to';
    throw new Error(`Cannot write ${path} (${codeOf(error)}). ${cure}.`, { cause: error });
  } finally {
    rmSync(draft, { force: true });
  }
}
