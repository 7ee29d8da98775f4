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
/** A new CA makes every client fetch it again, which is least disruptive at a restart. */
const RENEW_AT_START_MS = 90 * DAY_MS;
const RENEW_WHILE_RUNNING_MS = 2 * DAY_MS;

interface Loaded {
  readonly ca: string;
  readonly context: SecureContext;
  readonly expiresAt: number;
}

/** Renews the certificates, and stores them in the state folder unless they are for one run only. */
export class Authority {
  readonly #groups: { readonly hosts: readonly string[]; loaded: Loaded }[];

  /** Each group of hosts has its own CA. Certificates that are not stored need only one. */
  constructor(
    hostGroups: readonly (readonly string[])[],
    private readonly storage: { readonly folder: string | undefined } | undefined,
    private readonly log: Logger,
  ) {
    this.#groups = (storage ? hostGroups : [hostGroups.flat()]).map((hosts, index) => ({
      hosts,
      loaded: index === 0 ? this.#obtain(hosts, RENEW_AT_START_MS) : this.#obtainAdditional(hosts),
    }));
  }

  /** The CA certificates that a client must trust, as PEM. */
  get ca(): string {
    this.#renew();
    return this.#groups.map(({ loaded }) => loaded.ca).join('');
  }

  contextFor(hostname: string): SecureContext {
    this.#renew();
    const group = this.#groups.find(({ hosts }) => hosts.includes(hostname));
    if (!group) throw new Error(`There is no certificate for ${hostname}.`);
    return group.loaded.context;
  }

  #renew(): void {
    for (const group of this.#groups) {
      if (!expiresWithin(group.loaded, RENEW_WHILE_RUNNING_MS)) continue;
      group.loaded = this.#obtain(group.hosts, RENEW_WHILE_RUNNING_MS);
    }
  }

  /** A set-up whose first CA is in a read-only folder must still start. */
  #obtainAdditional(hosts: readonly string[]): Loaded {
    try {
      return this.#obtain(hosts, RENEW_AT_START_MS);
    } catch (error) {
      const { message } = error as Error;
      this.log.warn({ hosts }, `${message} Until then, these hosts get a new CA at each start.`);
      return load(makeCertificates(hosts));
    }
  }

  #obtain(hosts: readonly string[], margin: number): Loaded {
    if (!this.storage) return load(makeCertificates(hosts));
    // Each set of names has its own file, so that proxies for several APIs can share the folder.
    const names = createHash('sha256').update(hosts.join()).digest('hex').slice(0, 8);
    const path = join(makeStateFolder(this.storage.folder), `tunnel-${names}.json`);
    const stored = read(path);
    if (stored && !expiresWithin(stored, margin)) return stored;

    write(path, makeCertificates(hosts), stored !== undefined);
    this.log[stored ? 'warn' : 'info'](
      { file: path, hosts },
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
    const fix = 'Restore it, or delete it and let clients fetch /_proxy/ca.pem again';
    throw new Error(
      `The certificates in ${path} cannot be used (${codeOf(error, 'damaged')}). ${fix}.`,
      {
        cause: error,
      },
    );
  }
}

function write(path: string, certificates: Certificates, replace: boolean): void {
  const temporary = `${path}.${randomUUID()}`;
  try {
    writeFileSync(temporary, JSON.stringify({ version: VERSION, ...certificates }), {
      mode: 0o600,
      flush: true,
    });
    // Of two proxies that start at once, only one can make the link, and both then use its CA.
    (replace ? renameSync : linkSync)(temporary, path);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return;
    const fix = 'Set CB_PROXY_STATE_DIR to a folder that this user may write to';
    throw new Error(`Cannot write ${path} (${codeOf(error)}). ${fix}.`, { cause: error });
  } finally {
    rmSync(temporary, { force: true });
  }
}
