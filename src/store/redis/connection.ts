import { isIP } from 'node:net';
import { createClient } from '@redis/client';
import { parseRedisUrl, type RedisAddress } from '../../config/redis-url.js';
import type { StoreError } from '../store.js';
import { faultOf, redisError, SILENT } from './faults.js';

const COMMAND_TIMEOUT_MS = 200;
const CONNECT_TIMEOUT_MS = 2000;

/** One connection, which is never reopened: nothing is queued for later, and nothing sent twice. */
export class Connection {
  readonly #client;
  readonly #shown: string;
  readonly #abort = new AbortController();

  constructor({ url, ca }: RedisAddress, onBroken?: (error: StoreError) => void) {
    const { shown, tls, host, port, ...login } = parseRedisUrl(url);
    const socket = {
      host,
      port,
      reconnectStrategy: false as const,
      // The client cannot itself destroy a socket that is still connecting.
      signal: this.#abort.signal,
    };
    const servername = isIP(host) ? undefined : host;
    this.#shown = shown;
    this.#client = createClient({
      ...login,
      socket: tls ? { ...socket, tls, ca, servername, rejectUnauthorized: true } : socket,
      RESP: 2,
      disableOfflineQueue: true,
      disableClientInfo: true,
      maintNotifications: 'disabled',
    });
    this.#client.on('error', (error) => onBroken?.(redisError(shown, faultOf(error))));
  }

  async open(): Promise<void> {
    await this.#within(CONNECT_TIMEOUT_MS, this.#client.connect());
  }

  send<T>(command: string[]): Promise<T> {
    return this.#within(COMMAND_TIMEOUT_MS, this.#client.sendCommand<T>(command));
  }

  destroy(): void {
    this.#client.destroy();
    this.#abort.abort();
  }

  /**
   * A busy event loop is no outage. So the time runs from when the client has written, which it
   * does in an immediate, and a reply that is waiting is read before the time counts as up.
   */
  #within<T>(timeoutMs: number, reply: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const fail = (fault: string): void => reject(redisError(this.#shown, fault));
      let timer: NodeJS.Timeout | undefined;
      const start = setImmediate(() => {
        timer = setTimeout(() => setImmediate(fail, SILENT), timeoutMs);
      });
      reply
        .finally(() => {
          clearImmediate(start);
          clearTimeout(timer);
        })
        .then(resolve, (error: unknown) => fail(faultOf(error)));
    });
  }
}
