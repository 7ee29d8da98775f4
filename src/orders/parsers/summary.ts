// Describes a request of any shape without throwing. The order limits use the strict `Fields` instead.
import { isRecord } from '../../json/parse.js';
import { camelCase, isAbsent } from './order-fields.js';
import type { OrderApi, OrderSummary } from './order.js';

const MAX_TEXT_LENGTH = 64;
const MAX_ORDER_ID_LENGTH = 128;

/** Finds a field by its snake_case name, in either spelling. */
export function fieldOf(json: unknown, name: string): unknown {
  if (!isRecord(json)) return undefined;
  return [json[name], json[camelCase(name)]].find((value) => !isAbsent(value));
}

export function textOf(json: unknown, name: string): string | undefined {
  const value = fieldOf(json, name);
  return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
}

export function sizeOf(
  json: unknown,
  baseName: string,
  quoteName: string,
): Pick<OrderSummary, 'size' | 'isQuoteSize'> {
  const base = textOf(json, baseName);
  if (base !== undefined) return { size: base, isQuoteSize: false };
  const quote = textOf(json, quoteName);
  return quote === undefined ? {} : { size: quote, isQuoteSize: true };
}

/** The cut can split a character that takes two code units, so its first half is dropped too. */
function shorten(text: string | undefined, maxLength = MAX_TEXT_LENGTH): string | undefined {
  if (text === undefined || text.length <= maxLength) return text;
  return `${text.slice(0, maxLength - 3).replace(/[\ud800-\udbff]$/, '')}...`;
}

/**
 * Describes a request that places or edits an order, for the journal and the log. It accepts any
 * body and never throws, so no order limit may rely on it. Other requests give undefined.
 */
export function summarizeOrder(
  api: OrderApi,
  method: string,
  path: string,
  json: unknown,
): OrderSummary | undefined {
  const summary = api.summarize(method, path.replace(/\/$/, ''), json);
  if (!summary) return undefined;
  const side = summary.side?.toUpperCase();
  return {
    kind: summary.kind,
    // Two ids that differ only at the end must stay different.
    clientOrderId: summary.clientOrderId,
    orderId: shorten(summary.orderId, MAX_ORDER_ID_LENGTH),
    product: shorten(summary.product?.toUpperCase()),
    side: side === 'BUY' || side === 'SELL' ? side : undefined,
    type: shorten(summary.type),
    size: shorten(summary.size),
    isQuoteSize: summary.isQuoteSize,
    price: shorten(summary.price),
  };
}
