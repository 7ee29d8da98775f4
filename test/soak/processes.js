// Starts processes in a temporary folder, and leaves neither behind.
import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const PATIENCE_MS = 30_000;
const KEPT_OUTPUT = 4096;

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const root = mkdtempSync(join(tmpdir(), 'cb-proxy-soak-'));

const running = new Set();
const janitor = fork(here('janitor.js'), [root], { detached: true, stdio: 'ignore' });
const tellJanitor = () => janitor.send([...running].map(({ pid }) => pid).filter(Boolean));
process.on('exit', () => {
  janitor.kill('SIGKILL');
  for (const child of running) child.kill('SIGKILL');
  rmSync(root, { recursive: true, force: true, maxRetries: 5 });
});
await once(janitor, 'message');

export class Process {
  isMeantToEnd = false;
  #child;
  #recent = '';
  #awaited = new Set();

  /** Nothing is inherited but PATH, so no setting of the user's can lead a proxy elsewhere. */
  constructor(name, [command, ...args], env, secrets) {
    this.name = name;
    const child = spawn(command, args, { cwd: root, env: { PATH: process.env.PATH, ...env } });
    this.#child = child;
    this.pid = child.pid;
    running.add(child);
    tellJanitor();
    this.ended = once(child, 'close').then(([code, signal]) => {
      running.delete(child);
      tellJanitor();
      return code ?? signal;
    });
    for (const stream of ['stdout', 'stderr']) {
      secrets.watch(child[stream], `the ${stream} of ${name}`).on('data', (text) => {
        const joined = this.#recent.slice(-256) + text;
        for (const look of this.#awaited) look(joined);
        this.#recent = joined.slice(-KEPT_OUTPUT);
      });
    }
  }

  /** Resolves with the match, once output from now on has one. */
  async says(pattern) {
    const timer = new AbortController();
    let look;
    const said = new Promise((resolve) => {
      look = (text) => pattern.test(text) && resolve(pattern.exec(text));
    });
    this.#recent = '';
    this.#awaited.add(look);
    const late = sleep(PATIENCE_MS, undefined, { signal: timer.signal });
    const match = await Promise.race([said, late, this.ended.then(() => undefined)]);
    timer.abort();
    this.#awaited.delete(look);
    if (!match) throw new Error(`${this.name} never said ${pattern}, but:\n${this.#recent}`);
    return match;
  }

  mustStayUp(findings) {
    void this.ended.then((how) => {
      if (!this.isMeantToEnd) findings.fail('alive', `${this.name} ended with ${how}`);
    });
  }

  signal(name) {
    this.#child.kill(name);
  }

  end(signal) {
    this.isMeantToEnd = true;
    this.signal(signal);
    return this.ended;
  }
}
