import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { NAME } from '../../version.js';
import { PING_MS, Heartbeat } from './heartbeat.js';

const MAX_REASON_BYTES = 123;
const CUT = 'the connection was cut';
const CLOSED = 'it closed the feed';

/** One side of a relay: the WebSocket, and the socket under it. */
export interface Peer {
  readonly ws: WebSocket;
  readonly socket: Socket;
  readonly heartbeat: Heartbeat;
}

export function peerOf(ws: WebSocket, socket: Socket): Peer {
  return { ws, socket, heartbeat: new Heartbeat(ws, socket) };
}

export interface Filters {
  /** Gives a promise if `toFeed` must wait before it can sign. */
  readonly ready: () => Promise<void> | undefined;
  readonly toFeed: (message: Buffer) => Buffer;
  readonly toCaller: (message: Buffer) => Buffer;
  readonly closeReason: (reason: Buffer) => Buffer;
}

export interface Ending {
  readonly by: 'caller' | 'coinbase' | 'proxy';
  readonly code: number;
  readonly reason: string;
}

/** Joins a caller to a feed until either ends. It never reconnects: that would hide a gap. */
export class Relay {
  /** Resolves when both sides have closed, with the cause of the first close. */
  readonly ended: Promise<Ending>;
  #ending?: Ending;

  constructor(
    private readonly caller: Peer,
    private readonly feed: Peer,
    filters: Filters,
  ) {
    this.#pump(caller, feed, filters.toFeed, filters.ready);
    this.#pump(feed, caller, filters.toCaller);

    // ws closes a connection itself after an error, and the close handlers take it from there.
    caller.ws.on('error', (error) => this.#note(protocolError('the caller', error)));
    feed.ws.on('error', (error) => {
      const ending = protocolError('the feed', error);
      this.#note(ending);
      if (ending.code !== 1009) return;
      close(caller, ending.code, `${NAME}: ${ending.reason}`);
      feed.ws.terminate();
    });
    caller.ws.on('close', (code, reason) => {
      // The caller's close reason is not logged, because it could hold its token.
      this.#note({ by: 'caller', code, reason: code === 1006 ? CUT : CLOSED });
      if (code === 1006) feed.ws.terminate();
      else close(feed, code, reason);
    });
    feed.ws.on('close', (code, given) => {
      const reason = filters.closeReason(given);
      this.#note({
        by: 'coinbase',
        code,
        reason: code === 1006 ? CUT : reason.toString() || CLOSED,
      });
      // A close frame queues behind the messages that the caller has yet to read.
      if (code === 1006) close(caller, 1011, `${NAME}: the feed was cut off`);
      else close(caller, code, reason);
    });

    const timer = setInterval(() => this.#ping(), PING_MS).unref();
    const closed = [caller, feed].map(
      ({ ws }) => new Promise((resolve) => ws.once('close', resolve)),
    );
    this.ended = Promise.all(closed).then(() => {
      clearInterval(timer);
      return this.#ending as Ending;
    });
  }

  close(code: number, reason: string): void {
    this.#note({ by: 'proxy', code, reason });
    for (const peer of [this.caller, this.feed]) close(peer, code, `${NAME}: ${reason}`);
  }

  terminate(): void {
    for (const { ws } of [this.caller, this.feed]) ws.terminate();
  }

  #note(ending: Ending): void {
    this.#ending ??= ending;
  }

  #pump(from: Peer, to: Peer, filter: (data: Buffer) => Buffer, ready?: Filters['ready']): void {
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
      to.ws.send(filter(data), { binary });
      to.heartbeat.noteSent();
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
      to.heartbeat.noteActivity();
      from.heartbeat.noteActivity();
      from.ws.resume();
    });
  }

  #ping(): void {
    for (const [peer, other, name] of [
      [this.caller, this.feed, 'the caller'],
      [this.feed, this.caller, 'the feed'],
    ] as const) {
      // A paused peer's pongs are not read. The peer that caused the pause is checked instead.
      if (peer.ws.isPaused && !other.ws.isPaused) peer.heartbeat.noteActivity();
      if (peer.heartbeat.check()) continue;
      this.#note({ by: 'proxy', code: 1006, reason: `${name} answered no ping` });
      peer.ws.terminate();
    }
  }
}

function protocolError(who: string, { code }: NodeJS.ErrnoException): Ending {
  return code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH'
    ? { by: 'proxy', code: 1009, reason: `${who} sent a message over the limit` }
    : {
        by: 'proxy',
        code: 1002,
        reason: `${who} broke the WebSocket protocol (${code ?? 'unknown'})`,
      };
}

function close({ ws }: Peer, code: number, reason: Buffer | string): void {
  // The peer's own close frame has to be read.
  ws.resume();
  // 1005 stands for a close frame that had no code.
  if (code === 1005) ws.close();
  else ws.close(code, reason.length > MAX_REASON_BYTES ? '[redacted]' : reason);
}
