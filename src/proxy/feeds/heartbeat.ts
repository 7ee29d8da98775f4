import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';

export const PING_MS = 15_000;
/** A peer may take this long to read the messages that were sent before a ping. */
export const BACKLOG_MS = 180_000;

/**
 * Tells a dead peer from a slow one. Each ping carries the number of messages sent before it, and
 * the pong echoes that, so it is known whether a ping may still be waiting behind unread messages.
 */
export class Heartbeat {
  #sent = 0;
  #sentBeforePing = 0;
  #read = 0;
  #heard = true;
  #silentMs = 0;

  constructor(
    private readonly ws: WebSocket,
    socket: Socket,
  ) {
    socket.on('data', () => this.noteActivity());
    ws.on('pong', (data) => (this.#read = Number(data.toString())));
  }

  noteSent(): void {
    this.#sent++;
  }

  noteActivity(): void {
    this.#heard = true;
  }

  /** Call this every PING_MS. It pings again, or returns false if the peer is dead. */
  check(): boolean {
    this.#silentMs = this.#heard ? 0 : this.#silentMs + PING_MS;
    this.#heard = false;
    const hasBacklog = this.#read !== this.#sentBeforePing;
    if (this.#silentMs > (hasBacklog ? BACKLOG_MS : 0)) return false;
    this.#sentBeforePing = this.#sent;
    this.ws.ping(`${this.#sent}`);
    return true;
  }
}
