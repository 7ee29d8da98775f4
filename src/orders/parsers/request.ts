import type { ApiName } from '../../coinbase/apis.js';
import { parseJsonWithNumberText } from '../../json/numbers.js';
import { MAX_PARSED_BODY_BYTES, repeatsAField } from '../../json/parse.js';
import { advancedOrders } from './advanced/advanced.js';
import { exchangeOrders } from './exchange/exchange.js';
import { CannotValueError, type OrderApi, type ParsedRequest } from './order.js';
import { primeOrders } from './prime/prime.js';

export const ORDER_APIS: Record<ApiName, OrderApi> = {
  advanced: advancedOrders,
  exchange: exchangeOrders,
  prime: primeOrders,
};

/** A request to one of the endpoints that need `trade` access. */
export interface TradeRequest {
  readonly method: string;
  readonly path: string;
  /** The query has its leading `?`, or is empty. */
  readonly query: string;
  /** These are the bytes that will be sent. They are valid JSON, or empty. */
  readonly body: Buffer;
}

/** Parses the bytes that will be sent, and refuses what Coinbase could read differently. */
export function parseTradeRequest(api: OrderApi, request: TradeRequest): ParsedRequest {
  const { method, path, query, body } = request;
  if (query) {
    throw new CannotValueError(
      'An order with a query cannot be valued. Put all of it in the body.',
    );
  }
  if (body.length > MAX_PARSED_BODY_BYTES) {
    throw new CannotValueError(
      `An order of over ${MAX_PARSED_BODY_BYTES} bytes cannot be valued. Send less.`,
    );
  }
  const text = body.toString();
  const json = parseJsonWithNumberText(text);
  if (json !== undefined && repeatsAField(text, json)) {
    throw new CannotValueError(
      'The order has the same field twice in one object. Remove one of the two.',
    );
  }
  return api.parse(method, path.replace(/\/$/, ''), json);
}
