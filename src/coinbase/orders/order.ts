import type { IncomingHttpHeaders } from 'node:http';
import type Big from 'big.js';

export const SIDES = ['BUY', 'SELL'] as const;
export type Side = (typeof SIDES)[number];

/** In either letter case. It holds nothing that could change the path it is put in. */
export const PRODUCT_ID = /^(?=.{3,40}$)[A-Za-z\d]+(?:-[A-Za-z\d]+)+$/;

export interface Prices {
  readonly limitPrices: readonly Big[];
  readonly stopPrices: readonly Big[];
  /** It may trade with no limit, as a market order or the stop of a bracket does. */
  readonly atMarket: boolean;
}

/** At least one is set. With both, either may be the one that Coinbase goes by. */
export interface Size {
  readonly base?: Big;
  readonly quote?: Big;
}

export interface Order extends Size, Prices {
  /** In upper case. */
  readonly product: string;
  readonly side: Side;
  /** A later order of the same size on the opposite side. */
  readonly exit?: Prices;
}

export interface Price {
  readonly bid: Big;
  readonly ask: Big;
}

export interface Product {
  readonly quoteCurrency: string;
  /** Prime only: the size of a preview, which is how it tells a price. */
  readonly smallestValue?: Big;
  readonly price?: Price;
}

export interface OpenOrder {
  readonly id: string;
  readonly product: string;
  /** Prime only. */
  readonly portfolio?: string;
}

export interface Rejection {
  readonly reason: string;
  /** An earlier order has the same client id, and may well be live. */
  readonly repeatedId: boolean;
}

export interface Question {
  readonly method: 'GET' | 'POST' | 'DELETE';
  /** With its query. */
  readonly path: string;
  readonly body?: object;
  readonly signed: boolean;
}

export type Ask = (
  request: Question,
) => Promise<{ status: number; headers: IncomingHttpHeaders; json: unknown }>;

export type Reading =
  | { readonly kind: 'order'; readonly order: Order }
  | { readonly kind: 'edit'; readonly complete: (ask: Ask) => Promise<Order> }
  | { readonly kind: 'quote' };

export interface OrderApi {
  /** Reads a request to a `trade` endpoint. The path has no final slash. */
  readonly read: (method: string, path: string, json: unknown) => Reading;
  /** Finds spot products only. `path` is the order's, which names Prime's portfolio. */
  readonly product: (ask: Ask, id: string, path: string) => Promise<Product>;
  readonly price: (ask: Ask, id: string, path: string, product: Product) => Promise<Price>;
  /** Finds a plain rejection in a 2xx reply. */
  readonly rejection: (json: unknown) => Rejection | undefined;
  /** Coinbase may show only 1000 open orders at a time, so list again after cancelling. */
  readonly listOpen: (ask: Ask) => Promise<OpenOrder[]>;
  /** Never fails, and may reach orders besides these. Only a new list tells what is left. */
  readonly cancel: (ask: Ask, orders: readonly OpenOrder[]) => Promise<void>;
}

/** The request cannot be valued. The message gives the cause and the cure in whole sentences. */
export class Unreadable extends Error {}

/** A look-up got no usable reply. The message is a clause, and never quotes the reply. */
export class NoAnswer extends Error {}

/** A list that failed in part. What it did find can still be cancelled. */
export class PartialList extends NoAnswer {
  constructor(
    message: string,
    readonly orders: OpenOrder[],
  ) {
    super(message);
  }
}

export function unknownEndpoint(): Unreadable {
  return new Unreadable('This endpoint cannot be valued. Place an ordinary spot order instead.');
}
