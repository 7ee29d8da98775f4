import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { NAME } from '../version.js';

/** A peer that shows no life between two pings is dead. */
const PING_MS = 15_000;
const MAX_REASON_BYTES = 123;

/** One side of a relay: the WebSocket, and the socket under it. */
export interface Peer {
  readonly ws: WebSocket;
  readonly socket: Socket;
}

export interface Filters {
  /** Something to wait for before `toFeed` can sign, if anything. */
  readonly ready: () => Promise<void> | undefined;
  readonly toFeed: (text: Buffer) => Buffer;
  readonly toCaller: (message: Buffer) => Buffer;
  readonly closeReason: (reason: Buffer) => Buffer;
}

/** Joins a caller to a feed until either ends. It never reconnects: that would hide a gap. */
export class Relay {
  /** Resolves when both sides have closed. */
  readonly ended: Promise<unknown>;
  /** Peers that have sent something, or taken a backlog, since the last ping. */
  readonly #alive: Set<Peer>;

  constructor(
    private readonly caller: Peer,
    private readonly feed: Peer,
    filters: Filters,
  ) {
    this.#alive = new Set([caller, feed]);
    this.#pump(
      caller,
      feed,
      (data, binary) => (binary ? data : filters.toFeed(data)),
      filters.ready,
    );
    this.#pump(feed, caller, filters.toCaller);

    // ws closes a connection itself after an error, and the close handlers take it from there.
    caller.ws.on('error', () => undefined);
    feed.ws.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code !== 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH') return;
      close(caller, 1009, `${NAME}: the feed sent a message over the limit`);
      feed.ws.terminate();
    });
    caller.ws.on('close', (code, reason) => {
      if (code === 1006) feed.ws.terminate();
      else close(feed, code, reason);
    });
    feed.ws.on('close', (code, reason) => {
      // A close frame queues behind the messages that the caller has yet to read.
      if (code === 1006) close(caller, 1011, `${NAME}: the feed was cut off`);
      else close(caller, code, filters.closeReason(reason));
    });

    const timer = setInterval(() => this.#ping(), PING_MS).unref();
    const closed = [caller, feed].map(
      ({ ws }) => new Promise((resolve) => ws.once('close', resolve)),
    );
    this.ended = Promise.all(closed).then(() => clearInterval(timer));
  }

  close(code: number, reason: string): void {
    for (const peer of [this.caller, this.feed]) close(peer, code, `${NAME}: ${reason}`);
  }

  terminate(): void {
    for (const { ws } of [this.caller, this.feed]) ws.terminate();
  }

  #pump(
    from: Peer,
    to: Peer,
    filter: (data: Buffer, binary: boolean) => Buffer,
    ready?: Filters['ready'],
  ): void {
    from.socket.on('data', () => this.#alive.add(from));
    const pass = (data: Buffer, binary: boolean): void => {
      if (to.ws.readyState !== to.ws.OPEN) return;
      // The messages of one read go out in one write.
      if (!to.socket.writableCorked) {
        to.socket.cork();
        process.nextTick(() => {
          to.socket.uncork();
          if (
            to.socket.writableLength > to.socket.writableHighWaterMark &&
            to.ws.readyState === to.ws.OPEN
          ) {
            from.ws.pause();
          }
        });
      }
      to.ws.send(filter(data, binary), { binary });
    };
    from.ws.on('message', (data: Buffer, binary) => {
      const waiting = ready?.();
      if (!waiting) {
        pass(data, binary);
        return;
      }
      // Messages that were read with this one wait on the same promise, so they keep their order.
      from.ws.pause();
      void waiting.then(() => {
        from.ws.resume();
        pass(data, binary);
      });
    });
    to.socket.on('drain', () => {
      if (!from.ws.isPaused) return;
      this.#alive.add(to).add(from);
      from.ws.resume();
    });
  }

  #ping(): void {
    for (const [peer, other] of [
      [this.caller, this.feed],
      [this.feed, this.caller],
    ] as const) {
      // A peer that is not being read cannot be heard. The one that holds it up is judged instead.
      const excused = peer.ws.isPaused && !other.ws.isPaused;
      if (this.#alive.delete(peer) || excused) peer.ws.ping();
      else peer.ws.terminate();
    }
  }
}

function close({ ws }: Peer, code: number, reason: Buffer | string): void {
  // The peer's own close frame has to be read.
  ws.resume();
  // 1005 stands for a close frame that had no code.
  if (code === 1005) ws.close();
  else ws.close(code, reason.length > MAX_REASON_BYTES ? '[redacted]' : reason);
}
