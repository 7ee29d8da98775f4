import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Makes a self-signed certificate in `dir`. */
export function writeCertificate(dir, names = 'DNS:localhost,IP:127.0.0.1') {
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
