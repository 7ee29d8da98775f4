import { parseRedisUrl, type RedisAddress } from '../../config/redis-url.js';
import type { Logger } from '../../log.js';
import { StoreError } from '../store.js';
import { Connection } from './connection.js';
import { redisError, SILENT } from './faults.js';
import { script, type Reply, type Script } from './script.js';

const PING_MS = 1000;
const RECONNECT_MS = 500;
const PROBE = script('');

export interface LinkOptions extends RedisAddress {
  readonly prefix: string;
  readonly log: Logger;
}

/** Runs scripts while Redis is up. When it is not, fails them at once and works on coming back. */
export class Link {
  readonly location: string;
  /** Resolves when the first try to connect has ended, either way. */
  readonly tried: Promise<void>;
  isUp = false;
  outages = 0;
  #connection: Connection | undefined;
  #error: StoreError;
  #timer: NodeJS.Timeout | undefined;
  #seen: { born: string; changes: number } | undefined;
  readonly #pending = new Set<Promise<unknown>>();

  constructor(
    private readonly options: LinkOptions,
    private readonly scripts: Script[],
  ) {
    const { shown } = parseRedisUrl(options.url);
    this.location = `Redis at ${shown}, prefix ${options.prefix}`;
    this.#error = redisError(shown, SILENT);
    this.tried = this.#connect();
  }

  async run<T>(script: Script, keys: string[], args: (string | number | bigint)[]): Promise<T> {
    const connection = this.#connection;
    if (!this.isUp || !connection) throw this.#error;
    const result = this.#evaluate<T>(connection, script, keys, args.map(String));
    this.#pending.add(result);
    try {
      return await result;
    } catch (error) {
      this.#fail(connection, error as StoreError);
      throw this.#error;
    } finally {
      this.#pending.delete(result);
    }
  }

  async close(): Promise<void> {
    const connection = this.#connection;
    this.#connection = undefined;
    this.isUp = false;
    this.#error = new StoreError('the proxy is stopping. Try again when it is back');
    clearTimeout(this.#timer);
    await Promise.allSettled(this.#pending);
    connection?.destroy();
  }

  async #connect(): Promise<void> {
    const connection = new Connection(this.options, (error) => this.#fail(connection, error));
    this.#connection = connection;
    try {
      await connection.open();
      const all = [PROBE, ...this.scripts];
      await Promise.all(all.map(({ source }) => connection.send(['SCRIPT', 'LOAD', source])));
      await this.#evaluate(connection, PROBE, [], []);
    } catch (error) {
      this.#fail(connection, error as StoreError);
    }
    if (connection !== this.#connection) return;
    this.isUp = true;
    if (this.outages > 0)
      this.options.log.info({ place: this.location }, 'Redis is available again');
    this.#timer = setInterval(() => void this.run(PROBE, [], []).catch(() => undefined), PING_MS);
  }

  #fail(connection: Connection, error: StoreError): void {
    if (connection !== this.#connection) return;
    if (this.isUp || this.outages === 0) {
      this.outages++;
      this.options.log.warn({ reason: error.message }, 'Redis is unavailable');
    }
    this.isUp = false;
    this.#error = error;
    this.#connection = undefined;
    connection.destroy();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => void this.#connect(), RECONNECT_MS);
  }

  async #evaluate<T>(
    connection: Connection,
    { sha }: Script,
    names: string[],
    args: string[],
  ): Promise<T> {
    const keys = ['history', ...names].map((name) => `${this.options.prefix}:v1:${name}`);
    const command = ['EVALSHA', sha, String(keys.length), ...keys, ...args];
    const [born, changes, result] = await connection.send<Reply<T>>(command);
    // Replies come in order, so fewer changes than before means an older copy of the data.
    if (this.#seen && (born !== this.#seen.born || changes < this.#seen.changes)) {
      this.options.log.error(
        { place: this.location },
        'Redis lost data: the totals and the halt were lost, or are out of date. Halt again if you had halted, and set appendonly yes',
      );
    }
    this.#seen = { born, changes };
    return result;
  }
}
