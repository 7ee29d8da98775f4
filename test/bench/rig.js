// Starts the benchmark's processes, all on loopback, and ends them when the benchmark does.
import { execFileSync, fork, spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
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

export const certificate = writeCertificate(dir);

export function saveFile(text) {
  const path = join(dir, randomUUID());
  writeFileSync(path, text);
  return path;
}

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
    env: { HOME: dir, PATH: process.env.PATH, ...env },
    cwd: dir,
    stdio: ['ignore', openSync(join(dir, `${port}.log`), 'w'), 'inherit'],
  });
  children.push(child);
  for (let tries = 0; tries < 2000; tries++) {
    const connection = await connect(port).catch(() => sleep(5));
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

const CLI = here('../../dist/cli.js');
const settings = (kind) => ({ ...keys[kind].env, COINBASE_API_URL: plain, COINBASE_WS_URL: feed });

export const startProduct = (kind, env, { cli = CLI, flags = [] } = {}) =>
  start((port) => [process.execPath, ...flags, cli, '--port', port], { ...settings(kind), ...env });

export function execTrue() {
  const env = { HOME: dir, PATH: process.env.PATH, ...settings('es256') };
  execFileSync(process.execPath, [CLI, 'exec', '--', 'true'], { env, cwd: dir, stdio: 'ignore' });
}

/** Set up as the manual advises. Undefined if Redis is not installed. */
export function startRedis() {
  if (spawnSync('redis-server', ['--version']).status !== 0) return undefined;
  const options = '--bind 127.0.0.1 --appendonly yes --appendfsync always'.split(' ');
  return start((port) => ['redis-server', '--port', port, ...options], {});
}

export const startPeer = (name) =>
  start(
    (port) => [process.execPath, here('peers.js'), name, port, name === 'relay' ? feed : plain],
    keys.legacy.env,
  );

export const startNginx = () =>
  start((port) => nginxCommand(dir, port, upstream.plain, keys.legacy), {});
