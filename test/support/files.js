import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

export function tempDir() {
  const dir = mkdtempSync(join(tmpdir(), 'cb-proxy-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

export function tempFile(contents, name = 'file') {
  const path = join(tempDir(), name);
  writeFileSync(path, contents);
  return path;
}

/** The ways in which editors and shells on Windows save text. */
export const ENCODINGS = {
  'UTF-8 with a mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
};

export function makeCertificate(names = 'DNS:localhost,IP:127.0.0.1') {
  const dir = tempDir();
  const [keyFile, file] = [join(dir, 'key.pem'), join(dir, 'cert.pem')];
  const options =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test';
  execFileSync(
    'openssl',
    [...options.split(' '), '-addext', `subjectAltName=${names}`, '-keyout', keyFile, '-out', file],
    { stdio: 'ignore' },
  );
  return { key: readFileSync(keyFile), cert: readFileSync(file), file };
}
