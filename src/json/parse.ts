import { TextError } from '../text.js';
import { faultPosition, measureJson } from './scan.js';

/** Far past any real body or file. JSON.parse takes long over a deep text. */
const MAX_DEPTH = 64;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** JSON.parse, less its error message, which quotes the text and often lacks the position. */
export function parseJson(text: string): unknown {
  if (measureJson(text, MAX_DEPTH).tooDeep) {
    throw new TextError(`is nested more than ${MAX_DEPTH} levels deep`);
  }
  try {
    return JSON.parse(text);
  } catch {
    const position = faultPosition(text);
    const before = text.slice(0, position);
    let line = 1;
    for (const character of before) if (character === '\n') line++;
    const column = position - before.lastIndexOf('\n');
    const fault = position === text.length ? 'it ends early' : 'unexpected character';
    throw new TextError(
      `is not valid JSON: ${fault} at position ${position} (line ${line}, column ${column})`,
    );
  }
}

/** For a text whose faults are not ours to report. */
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
