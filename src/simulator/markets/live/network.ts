import type { Socket } from 'node:net';

/** How the live market reaches Coinbase. It is given no key, so it cannot send one. */
export interface Network {
  restUrl: URL;
  feedUrl: URL;
  userAgent: string;
  connect(url: URL): Promise<Socket>;
  /** Describes a network error as a clause. */
  describeFailure(error: unknown): string;
  warn(message: string): void;
}
