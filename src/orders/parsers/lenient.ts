// Reads fields from JSON of any shape without throwing. The order limits use `Fields` instead.
import { isRecord } from '../../json/parse.js';
import type { OrderSummary } from './order.js';

export const camelCase = (name: string): string =>
  name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

/** Coinbase reads null and "" as absent. */
export const isAbsent = (value: unknown): boolean =>
  value === undefined || value === null || value === '';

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
