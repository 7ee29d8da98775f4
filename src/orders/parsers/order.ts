import type Big from 'big.js';
import { LookupError, type QueryCoinbase } from '../../coinbase/internal-request.js';
import type { Side } from '../../coinbase/products.js';
import type { FindRejection } from '../../coinbase/rejections.js';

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
  /** This is set if the order spends or receives another currency than the product's own. */
  readonly settlementCurrency?: string;
}

/** What a request says about its order, as text. Nothing in it has been validated. */
export interface OrderSummary {
  readonly kind: 'order' | 'edit';
  readonly clientOrderId?: string;
  /** The order that an edit changes. */
  readonly orderId?: string;
  readonly product?: string;
  readonly side?: string;
  readonly type?: string;
  readonly size?: string;
  readonly isQuoteSize?: boolean;
  readonly price?: string;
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

export type ParsedRequest =
  | { readonly kind: 'order'; readonly order: Order }
  | { readonly kind: 'edit'; readonly complete: (ask: QueryCoinbase) => Promise<Order> }
  | { readonly kind: 'quote' };

export interface OrderApi {
  /** Reads a request to a `trade` endpoint. The path has no final slash. */
  readonly read: (method: string, path: string, json: unknown) => ParsedRequest;
  /** Finds spot products only. `path` is the order's, which names Prime's portfolio. */
  readonly product: (ask: QueryCoinbase, id: string, path: string) => Promise<Product>;
  readonly price: (
    ask: QueryCoinbase,
    id: string,
    path: string,
    product: Product,
  ) => Promise<Price>;
  /** Finds a plain rejection in a 2xx reply. */
  readonly rejection: FindRejection;
  /** Finds the proof, in a 2xx reply that is no rejection, that the order or edit was accepted. */
  readonly acceptance: (json: unknown) => { readonly orderId?: string } | undefined;
  /** Describes a request of any shape, and never throws. The path has no final slash. */
  readonly summarize: (method: string, path: string, json: unknown) => OrderSummary | undefined;
  /** True if Coinbase never places a second order with a client id that it has seen. */
  readonly deduplicates: boolean;
  /** Coinbase may show only 1000 open orders at a time, so list again after cancelling. */
  readonly listOpen: (ask: QueryCoinbase) => Promise<OpenOrder[]>;
  /** Never fails, and may reach orders besides these. Only a new list tells what is left. */
  readonly cancel: (ask: QueryCoinbase, orders: readonly OpenOrder[]) => Promise<void>;
}

/** The request cannot be valued. The message gives the cause and the cure in whole sentences. */
export class CannotValueError extends Error {}

/** A list that failed in part. What it did find can still be cancelled. */
export class PartialList extends LookupError {
  constructor(
    message: string,
    readonly orders: OpenOrder[],
  ) {
    super(message);
  }
}

export function unknownEndpoint(): CannotValueError {
  return new CannotValueError(
    'This endpoint cannot be valued. Place an ordinary spot order instead.',
  );
}
