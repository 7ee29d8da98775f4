import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { tempDir, tempFile } from '../support/files.js';
import { makeToken } from '../support/keys.js';
import { CLI, startCli } from '../support/proxy.js';

// This check is here and not in the config, so that no way of starting a test can skip it.
const outward = JSON.parse(execFileSync('ip', ['-json', 'link'], { encoding: 'utf8' }))
  .filter(({ flags }) => flags.includes('UP') && !flags.includes('LOOPBACK'))
  .map(({ ifname }) => ifname);
if (outward.length > 0) {
  throw new Error(`These clients could reach Coinbase by ${outward}. Run .ci/check-clients.`);
}

/** Debian's packages are installed for this Python. */
export const PYTHON = '/usr/bin/python3';

export const program = (name) => fileURLToPath(new URL(`programs/${name}`, import.meta.url));

/** Runs a command to its end, in an empty home, with only PATH and the given variables. */
export async function run([file, ...args], env = {}) {
  const cwd = tempDir();
  const child = spawn(file, args, { cwd, env: { PATH: process.env.PATH, HOME: cwd, ...env } });
  onTestFinished(() => child.kill());
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { code, stdout, stderr };
}

export const exec = (flags, command, env) =>
  run([process.execPath, CLI, 'exec', ...flags, '--', ...command], env);

/** Starts `serve` or `demo` as an HTTPS_PROXY, and returns the variables that a client needs. */
export async function intercepting(command, env = {}) {
  const token = makeToken();
  const proxy = await startCli([command], {
    ...env,
    CB_PROXY_PORT: '0',
    CB_PROXY_INTERCEPT: 'true',
    CB_PROXY_TOKEN: token,
  });
  const ca = tempFile(await (await fetch(`${proxy.address}/_proxy/ca.pem`)).text(), 'ca.pem');
  return {
    proxy,
    token,
    // Node 24 drops a tunnel that axios made itself if the TLS handshake is answered at once.
    route: { HTTPS_PROXY: proxy.address.replace('//', `//bot:${token}@`), NODE_USE_ENV_PROXY: '1' },
    trust: { REQUESTS_CA_BUNDLE: ca, CURL_CA_BUNDLE: ca, NODE_EXTRA_CA_CERTS: ca },
  };
}
