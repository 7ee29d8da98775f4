import type { IncomingMessage } from 'node:http';
import { WebSocket, WebSocketServer } from 'ws';
import type { Clock } from '../../upstream/clock.js';
import { describeFailure, type Connect } from '../../upstream/connector.js';
import { mayQuoteCredentials } from '../../coinbase/redact.js';
import type { Signer } from '../../coinbase/signers.js';
import { feedError, signFeedMessage } from '../../coinbase/subscriptions.js';
import type { Caller } from '../../config/callers.js';
import type { Config } from '../../config/config.js';
import type { Logger } from '../../log.js';
import { USER_AGENT } from '../../version.js';
import type { Call } from '../call.js';
import { ProxyError, unreachable } from '../errors.js';
import { replyHeaders } from '../forward/headers.js';
import { BACKLOG_MS } from './pulse.js';
import { peerOf, Relay, type Filters, type Peer } from './relay.js';

export const MAX_FEED_MESSAGE_BYTES = 64 * 1024 * 1024;
/** For each feed, so that a client that repeats a mistake cannot fill the log. */
const MAX_LOGGED_ERRORS = 20;
/** A close frame waits behind the backlog too. The option is documented, but not yet in ws's types. */
const CLOSING = { closeTimeout: BACKLOG_MS };
const ROUTES: Partial<Record<string, 'market' | 'user'>> = {
  '/': 'market',
  '/ws': 'market',
  '/ws/user': 'user',
};

/** Opens and keeps track of the WebSocket feeds. */
export class Feeds {
  readonly relays = new Map<Relay, Caller | undefined>();

  constructor(
    private readonly config: Config,
    private readonly clock: Clock,
    private readonly connect: Connect,
    private readonly log: Logger,
  ) {}

  /** The caller is accepted only once the feed has answered, so a failure is a plain HTTP error. */
  open(call: Call): void {
    const route = ROUTES[call.path];
    if (!route) {
      throw new ProxyError(
        'invalid_path',
        'There is no feed at this path. Connect to /ws or /ws/user.',
      );
    }
    const url = this.config.destination.feeds[route];
    if (typeof url === 'string') throw new ProxyError('invalid_request', url);

    const { socket } = call.request;
    const leave = (): unknown => socket.destroy();
    socket.once('end', leave);
    let feed: Peer;

    const server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      ...CLOSING,
      maxPayload: this.config.settings.CB_PROXY_BODY_LIMIT,
      // ws calls this after it has found the caller's handshake valid.
      verifyClient: (_info, accept) => {
        this.#dial(call, url, (opened) => {
          feed = opened;
          accept(true);
        }).catch((error: unknown) => call.fail(unreachable(url, describeFailure(error))));
      },
    });
    server.on('headers', (lines) => lines.push(`X-Proxy-Request-Id: ${call.id}`));
    server.on('wsClientError', ({ message }) => {
      call.fail(new ProxyError('invalid_request', `${message}. Connect with a WebSocket client.`));
    });
    server.handleUpgrade(call.request, socket, Buffer.alloc(0), (ws) => {
      socket.off('end', leave);
      call.response.detachSocket(socket);
      call.onHangUp = undefined;
      call.status = 101;
      call.close(false);

      const log = this.log.child({ id: call.id, caller: call.caller?.name ?? 'anonymous' });
      const relay = new Relay(peerOf(ws, socket), feed, this.#filters(log));
      this.relays.set(relay, call.caller);
      void relay.ended.then(({ by, code, reason }) => {
        this.relays.delete(relay);
        const orderly = by === 'caller' || code === 1000 || code === 1001;
        log[orderly ? 'info' : 'warn']({ ended_by: by, code, reason }, 'feed ended');
      });
      // The caller may have been removed while the feed was being dialled.
      this.#closeIfRevoked(relay, call.caller);
    });
  }

  closeRevoked(): void {
    for (const [relay, caller] of this.relays) this.#closeIfRevoked(relay, caller);
  }

  #closeIfRevoked(relay: Relay, caller: Caller | undefined): void {
    if (
      caller &&
      !this.config.callers.some(({ tokenDigest }) => tokenDigest.equals(caller.tokenDigest))
    ) {
      relay.close(1008, 'this token was removed');
    }
  }

  /** `onOpen` runs within the open event, before a first message from the feed can be missed. */
  async #dial(call: Call, url: URL, onOpen: (feed: Peer) => void): Promise<void> {
    await this.clock.ready();
    const socket = await this.connect(url);
    if (call.callerIsGone) {
      socket.destroy();
      return;
    }
    const ws = new WebSocket(url, {
      createConnection: () => socket,
      headers: { 'user-agent': USER_AGENT },
      maxPayload: MAX_FEED_MESSAGE_BYTES,
      perMessageDeflate: false,
    });
    const fail = (reason: string): void => {
      clearTimeout(timer);
      if (!call.closed) call.fail(unreachable(url, reason));
      ws.terminate();
    };
    const onError = (error: Error): void => fail(describeFailure(error));
    const timer = setTimeout(
      fail,
      this.config.network.timeoutMs,
      'the WebSocket handshake timed out',
    );
    call.onHangUp = () => ws.terminate();
    ws.on('error', onError);
    ws.on('unexpected-response', (_request, reply) => {
      const { statusCode = 0 } = reply;
      if (statusCode < 300 || statusCode > 599) fail(`it answered the upgrade with ${statusCode}`);
      else
        passRefusal(call, reply).on('close', () => {
          clearTimeout(timer);
          ws.off('error', onError)
            .on('error', () => undefined)
            .terminate();
        });
    });
    ws.on('open', () => {
      clearTimeout(timer);
      ws.off('error', onError).on('error', () => undefined);
      onOpen(peerOf(ws, socket));
    });
  }

  #filters(log: Logger): Filters {
    // A feed outlives a rotation, and an error may quote a message signed with the earlier key.
    const used = new Set<Signer>();
    let errors = 0;
    const redact = (data: Buffer): Buffer => {
      // Latin-1 maps each byte to itself, so everything but the credentials stays as it was.
      const text = [...used].reduce((each, signer) => signer.redact(each), data.toString('latin1'));
      return Buffer.from(text, 'latin1');
    };
    return {
      ready: () => this.clock.ready(),
      toFeed: (data) => {
        const { signer } = this.config.key;
        const signed = signFeedMessage(data, signer, this.clock.now());
        if (signed !== data) used.add(signer);
        return signed;
      },
      toCaller: (given) => {
        if (!mayQuoteCredentials(given)) return given;
        const data = redact(given);
        const error = errors < MAX_LOGGED_ERRORS ? feedError(data) : undefined;
        if (error !== undefined) {
          errors++;
          log.warn({ reason: error.slice(0, 256) }, 'feed error from Coinbase');
        }
        return data;
      },
      closeReason: redact,
    };
  }
}

/** A refusal of the handshake is Coinbase's reply like any other, `Retry-After` included. */
function passRefusal(call: Call, reply: IncomingMessage): IncomingMessage {
  call.status = reply.statusCode;
  const headers = { ...replyHeaders(reply.headers), 'x-proxy-request-id': call.id };
  reply.on('error', () => call.response.destroy());
  reply.pipe(call.response.writeHead(reply.statusCode ?? 502, headers));
  return reply;
}
