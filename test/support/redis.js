import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { tempDir } from './files.js';
import { closedPort } from './ports.js';

export const hasRedis = spawnSync('redis-server', ['--version']).status === 0;

if (!hasRedis) {
  if (process.env.CB_TEST_REQUIRE_REDIS === '1') {
    throw new Error('CB_TEST_REQUIRE_REDIS is set, but redis-server is not on PATH');
  }
  process.stderr.write('Skipping the tests that need Redis: redis-server is not on PATH\n');
}

/**
 * A Redis of the test's own. It keeps its data over a restart only if `persist` is set.
 * `tls` is a certificate from `makeCertificate`, and `args` are further flags for the server.
 */
export async function startRedis({ password, persist = false, tls, args = [] } = {}) {
  const [dir, port] = [tempDir(), await closedPort()];
  const settings = {
    bind: '127.0.0.1',
    port: tls ? 0 : port,
    dir,
    save: '',
    appendonly: persist ? 'yes' : 'no',
    ...(password && { requirepass: password }),
    ...(tls && {
      'tls-port': port,
      'tls-cert-file': tls.file,
      'tls-key-file': tls.file.replace(/cert\.pem$/, 'key.pem'),
      'tls-auth-clients': 'no',
    }),
  };
  const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, `${value}`]);
  let child, exited;

  function start() {
    child = spawn('redis-server', [...flags, ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
    exited = once(child, 'close');
    return new Promise((resolve, reject) => {
      let output = '';
      child.stdout.on('data', (data) => {
        output += data;
        if (/ready to accept connections/i.test(output)) resolve();
      });
      exited.then(() => reject(new Error(`redis-server did not start:\n${output}`)), reject);
    });
  }

  async function kill() {
    child.kill('SIGKILL');
    await exited;
  }

  onTestFinished(kill);
  await start();
  const login = password ? `:${encodeURIComponent(password)}@` : '';
  const env = { PATH: process.env.PATH, ...(password && { REDISCLI_AUTH: password }) };
  return {
    url: `${tls ? 'rediss' : 'redis'}://${login}127.0.0.1:${port}`,
    port,
    kill,
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    restart: () => kill().then(start),
    cli: (...command) =>
      execFileSync('redis-cli', ['-p', `${port}`, ...command], { encoding: 'utf8', env }).trim(),
  };
}
