// Starts the benchmark's processes, all on loopback, and ends them when the benchmark does.
import { execFileSync, fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { writeCertificate } from '../support/certificate.js';
import { makeKey } from '../support/keys.js';
import { closedPort } from '../support/ports.js';
import { connect } from './load.js';
import { nginxCommand } from './nginx.js';

export const FEED_MESSAGES = 200_000;
export const keys = {
  legacy: makeKey('legacy'),
  es256: makeKey('es256'),
  ed25519: makeKey('ed25519'),
};

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const dir = mkdtempSync(join(tmpdir(), 'cb-proxy-bench-'));
const children = [];
process.on('SIGINT', () => process.exit(1));
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(dir, { recursive: true, force: true });
});

const certificate = writeCertificate(dir);
export const caFile = certificate.file;

const upstreamProcess = fork(here('upstream.js'));
async function askUpstream(message) {
  upstreamProcess.send(message);
  return (await once(upstreamProcess, 'message'))[0];
}
export const signatureCounts = () => askUpstream('counts');
export const upstream = await askUpstream({
  keys: Object.values(keys).map(({ kind, name, secret, publicKey }) => ({
    kind,
    name,
    secret,
    publicKey: publicKey?.export({ format: 'pem', type: 'spki' }),
  })),
  certificate: { key: `${certificate.key}`, cert: `${certificate.cert}` },
  feedMessages: FEED_MESSAGES,
});

/** Its log goes to a file. */
async function start(commandFor, env) {
  const port = await closedPort();
  const [command, ...args] = commandFor(`${port}`);
  const child = spawn(command, args, {
    env,
    cwd: dir,
    stdio: ['ignore', openSync(join(dir, `${port}.log`), 'w'), 'inherit'],
  });
  children.push(child);
  for (let tries = 0; tries < 200; tries++) {
    const connection = await connect(port).catch(() => sleep(50));
    if (!connection) continue;
    connection.close();
    const residentMb = () =>
      execFileSync('ps', ['-o', 'rss=', '-p', `${child.pid}`], { encoding: 'utf8' }) * 1024e-6;
    return { port, residentMb, stop: () => child.kill('SIGKILL') };
  }
  throw new Error(`${args.join(' ')} did not start`);
}

const plain = `http://127.0.0.1:${upstream.plain}`;
const feed = `ws://127.0.0.1:${upstream.feed}`;

export const startProduct = (kind, env) =>
  start((port) => [process.execPath, here('../../dist/cli.js'), '--port', port], {
    ...keys[kind].env,
    COINBASE_API_URL: plain,
    COINBASE_WS_URL: feed,
    ...env,
  });

export const startPeer = (name) =>
  start(
    (port) => [process.execPath, here('peers.js'), name, port, name === 'relay' ? feed : plain],
    keys.legacy.env,
  );

export const startNginx = () =>
  start((port) => nginxCommand(dir, port, upstream.plain, keys.legacy), {});
