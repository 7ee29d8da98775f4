// The proxies of one run, with their files and their store. The first proxy is never killed.
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeToken, portalJson } from '../support/keys.js';
import { closedPort } from '../support/ports.js';
import { Doors, login } from './doors.js';
import { here, Process, root } from './processes.js';

const CLI = [process.execPath, here('../../dist/cli.js')];
const PROXIES = { sqlite: 2, redis: 3 };
const TRIES = 5;
/** Short, so that a stall costs little. */
export const TIMEOUT_MS = 1000;

export class Fleet {
  proxies = [];
  #keeping;
  #env;

  constructor(parts) {
    Object.assign(this, parts);
    const { store, plan, secrets } = parts;
    this.folder = join(root, store);
    this.state = join(this.folder, 'state');
    mkdirSync(this.state, { recursive: true, mode: 0o700 });
    const names = Object.keys(plan.limits.callers);
    this.tokens = Object.fromEntries(names.map((name) => [name, makeToken()]));
    for (const token of Object.values(this.tokens)) secrets.add(token, login(token));
  }

  #write(name, text) {
    const file = join(this.folder, name);
    writeFileSync(`${file}.new`, text, { mode: 0o600 });
    renameSync(`${file}.new`, file);
    return file;
  }

  writeNewKey() {
    return this.#write('key.json', portalJson(this.keyring.add()));
  }

  async start() {
    const { store, plan, upstreamPort } = this;
    this.#keeping = { CB_PROXY_STATE_DIR: this.state };
    if (store === 'redis') {
      this.redisLogin = { port: await closedPort(), password: makeToken() };
      const { port, password } = this.redisLogin;
      this.secrets.add(password);
      this.#keeping.CB_PROXY_REDIS_URL = `redis://:${password}@127.0.0.1:${port}`;
      await this.startRedis();
    }
    const callers = Object.entries(plan.limits.callers).map(([name, limits]) => ({
      name,
      token: this.tokens[name],
      access: 'trade',
      limits,
    }));
    const shared = Object.entries(plan.limits.shared);
    this.#env = {
      ...this.#keeping,
      ...Object.fromEntries(
        shared.map(([name, is]) => [`CB_PROXY_${name.toUpperCase()}`, `${is}`]),
      ),
      COINBASE_API_URL: `http://127.0.0.1:${upstreamPort}`,
      COINBASE_WS_URL: `ws://127.0.0.1:${upstreamPort}`,
      COINBASE_WS_USER_URL: `ws://127.0.0.1:${upstreamPort}`,
      COINBASE_CREDENTIALS_FILE: this.writeNewKey(),
      CB_PROXY_CALLERS_FILE: this.#write('callers.json', JSON.stringify({ callers })),
      CB_PROXY_HOST: '127.0.0.1',
      CB_PROXY_PORT: '0',
      CB_PROXY_INTERCEPT: 'true',
      CB_PROXY_TIMEOUT: `${TIMEOUT_MS / 1000}`,
    };
    await Promise.all(Array.from({ length: PROXIES[store] }, (_, index) => this.startProxy(index)));
  }

  async startProxy(index) {
    const child = new Process(`proxy ${index}`, [...CLI, 'serve'], this.#env, this.secrets);
    const [, port] = await child.says(/"address":"[^"]*:(\d+)"/);
    child.mustStayUp(this.findings);
    this.proxies[index] = { index, child, doors: await Doors.open(Number(port), this.tokens) };
  }

  /** The first proxy stands in for one that is down. */
  pick(number) {
    const proxy = this.proxies[number % this.proxies.length];
    return proxy.child.isMeantToEnd ? this.proxies[0] : proxy;
  }

  async startRedis() {
    const settings = {
      bind: '127.0.0.1',
      port: this.redisLogin.port,
      requirepass: this.redisLogin.password,
      dir: this.state,
      save: '',
      appendonly: 'yes',
      appendfsync: 'always',
      // A rewrite forks a process that would outlive a kill, and removes what is yet to be scanned.
      'auto-aof-rewrite-percentage': 0,
    };
    const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, `${value}`]);
    this.redis = new Process('Redis', ['redis-server', ...flags], {}, this.secrets);
    await this.redis.says(/ready to accept connections/i);
    this.redis.mustStayUp(this.findings);
  }

  async holdWriteLock() {
    const command = [process.execPath, here('hold-lock.js'), join(this.state, 'totals.db')];
    const holder = new Process('the holder of the lock', command, {}, this.secrets);
    await holder.says(/holding/);
    return holder;
  }

  /** On a busy machine Redis can miss the command's deadline, which the command then reports. */
  async command(name) {
    for (let tries = 0; tries < TRIES; tries++) {
      const { ended } = new Process(name, [...CLI, name], this.#keeping, this.secrets);
      if ((await ended) === 0) return;
      this.findings.saw(`${name} tried again`);
    }
    throw new Error(`${name} failed ${TRIES} times`);
  }

  scanState() {
    return this.secrets.scanFolder(this.state);
  }

  async stop() {
    for (const { doors } of this.proxies) doors.close();
    await Promise.all(this.proxies.map(({ child }) => child.end('SIGTERM')));
    await this.redis?.end('SIGKILL');
  }
}
