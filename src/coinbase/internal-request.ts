/** A request that the proxy makes for itself, such as a price look-up. */
export interface InternalRequest {
  readonly method: 'GET' | 'POST' | 'DELETE';
  /** The path includes its query. */
  readonly path: string;
  readonly body?: object;
  readonly signed: boolean;
}

export interface InternalReply {
  readonly status: number;
  readonly headers: Record<string, string | string[] | undefined>;
  readonly json: unknown;
}

export type QueryCoinbase = (request: InternalRequest) => Promise<InternalReply>;

/** A look-up got no usable reply. The message is a clause, and it never quotes the reply. */
export class LookupError extends Error {}
