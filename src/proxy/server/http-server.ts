import {
  createServer,
  IncomingMessage,
  ServerResponse,
  type RequestListener,
  type Server,
} from 'node:http';

/** Longer than common clients keep an idle connection, so that they close it first. */
const KEEP_ALIVE_MS = 120_000;

/**
 * Node gives every request that has an Upgrade header to the upgrade listener, with its body
 * unread. Java's HttpClient sends `Upgrade: h2c` on ordinary requests, so only WebSocket counts.
 */
class Request extends IncomingMessage {
  declare private asksForUpgrade: boolean;

  get upgrade(): boolean {
    return (
      this.asksForUpgrade &&
      this.method === 'GET' &&
      this.headers.upgrade?.toLowerCase() === 'websocket'
    );
  }

  set upgrade(value: boolean) {
    this.asksForUpgrade = value;
  }
}

export function isWebSocket(request: IncomingMessage): boolean {
  return request instanceof Request && request.upgrade;
}

/** An HTTP server that gives `route` everything, upgrades included, and words no reply itself. */
export function createHttpServer(route: RequestListener, timeoutMs: number): Server {
  const server = createServer(
    {
      IncomingMessage: Request,
      requireHostHeader: false,
      keepAliveTimeout: KEEP_ALIVE_MS,
      requestTimeout: timeoutMs,
      headersTimeout: timeoutMs,
      connectionsCheckingInterval: 500,
    },
    route,
  );
  server.on('checkExpectation', route);
  server.on('upgrade', (request, _socket, head) => {
    const { socket } = request;
    socket.on('error', () => socket.destroy());
    if (head.length > 0) socket.unshift(head);
    const response = new ServerResponse(request);
    response.shouldKeepAlive = false;
    response.on('finish', () => socket.destroySoon());
    try {
      response.assignSocket(socket);
    } catch {
      // The upgrade was pipelined behind a request that has not been answered.
      socket.destroy();
      return;
    }
    route(request, response);
  });
  return server;
}
