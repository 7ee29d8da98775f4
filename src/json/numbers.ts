import { parseJsonOrUndefined } from './parse.js';

/** In valid JSON, a digit or a minus sign outside a string always starts a number. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][-+.\deE]*/g;

/**
 * Parses JSON, and gives each number as a string that holds its source text. JSON.parse rounds a
 * number to the nearest double, and on Node 20 it cannot show a reviver the source. Invalid JSON
 * gives undefined.
 */
export function parseJsonWithNumberText(text: string): unknown {
  const json = parseJsonOrUndefined(text);
  if (json === undefined) return undefined;
  const quoted = text.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') ? token : `"${token}"`,
  );
  return quoted === text ? json : JSON.parse(quoted);
}
