import { TextError } from '../text.js';
import { findSyntaxError, measureJson } from './scan.js';

/** This is far past any real body or file. JSON.parse is slow on a deeply nested text. */
const MAX_DEPTH = 64;

/** No order is larger than this. Parsing can take thirty times the memory of the text. */
export const MAX_PARSED_BODY_BYTES = 64 * 1024;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Works like JSON.parse, whose own error message quotes the text and often lacks the position. */
export function parseJson(text: string): unknown {
  checkDepth(text);
  try {
    return JSON.parse(text);
  } catch {
    throw syntaxError(text, findSyntaxError(text) ?? text.length);
  }
}

/** Throws what `parseJson` would throw, without building the value. */
export function checkJsonSyntax(text: string): void {
  checkDepth(text);
  const position = findSyntaxError(text);
  if (position !== undefined) throw syntaxError(text, position);
}

function checkDepth(text: string): void {
  if (measureJson(text, MAX_DEPTH).tooDeep) {
    throw new TextError(`is nested more than ${MAX_DEPTH} levels deep`);
  }
}

function syntaxError(text: string, position: number): TextError {
  const before = text.slice(0, position);
  let line = 1;
  for (const character of before) if (character === '\n') line++;
  const column = position - before.lastIndexOf('\n');
  const problem = position === text.length ? 'it ends early' : 'unexpected character';
  return new TextError(
    `is not valid JSON: ${problem} at position ${position} (line ${line}, column ${column})`,
  );
}

/** Use this for a text whose errors the proxy does not report. */
export function parseJsonOrUndefined(text: string): unknown {
  try {
    return measureJson(text, MAX_DEPTH).tooDeep ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** JSON.parse keeps the last of two equal fields, where another reader may keep the first. */
export function repeatsAField(text: string, parsed: unknown): boolean {
  const count = (source: string): number => measureJson(source, MAX_DEPTH).fields;
  return count(text) !== count(JSON.stringify(parsed));
}
