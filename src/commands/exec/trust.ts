import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { codeOf } from '../../error-code.js';
import { NAME } from '../../version.js';

export const TRUST_VARIABLES = [
  'SSL_CERT_FILE',
  'REQUESTS_CA_BUNDLE',
  'CURL_CA_BUNDLE',
  'NODE_EXTRA_CA_CERTS',
];

/** Where Debian, Red Hat, SUSE, and Alpine or macOS keep what the system trusts. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** Runs `work` with a temporary file that holds the CA and whatever was trusted before. */
export async function withTrustBundle<T>(
  ca: string,
  environment: NodeJS.ProcessEnv,
  work: (bundle: string) => Promise<T>,
): Promise<T> {
  const system = SYSTEM_BUNDLES.find((path) => existsSync(path));
  const files = new Set([system, ...TRUST_VARIABLES.map((name) => environment[name])]);
  const texts = [ca, ...(system ? [] : rootCertificates), ...[...files].map(readIfThere)];
  // Only certificates are copied: a file that one of the variables names may hold a key too.
  const certificates = new Set(texts.flatMap((text) => text.match(CERTIFICATE) ?? []));

  const folder = makeFolder();
  try {
    const bundle = join(folder, 'ca.pem');
    writeFileSync(bundle, `${[...certificates].join('\n')}\n`);
    return await work(bundle);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function makeFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), `${NAME}-`));
  } catch (error) {
    const code = codeOf(error);
    const cure = 'Set TMPDIR to a folder that this user may write to';
    throw new Error(`Cannot write the CA's certificate in ${tmpdir()} (${code}). ${cure}.`, {
      cause: error,
    });
  }
}

function readIfThere(path: string | undefined): string {
  try {
    return path ? readFileSync(path, 'latin1') : '';
  } catch {
    return '';
  }
}
