import { isUtf8 } from 'node:buffer';
import { faultPosition, measureJson } from './json-scan.js';

/** Far past any real body or file. JSON.parse takes long over a deep text. */
const MAX_DEPTH = 64;

/** Says what is wrong with a text and never quotes it. The message reads on from the text's name. */
export class TextError extends Error {}

/** Converts text that has a byte-order mark to plain UTF-8. Anything else is returned as it is. */
export function dropByteOrderMark(bytes: Buffer): Buffer {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return bytes.subarray(3);
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return fromUtf16(bytes, 'utf-16le');
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return fromUtf16(bytes, 'utf-16be');
  return bytes;
}

export function fromUtf16(bytes: Buffer, encoding: 'utf-16le' | 'utf-16be'): Buffer {
  try {
    return Buffer.from(new TextDecoder(encoding, { fatal: true }).decode(bytes));
  } catch {
    throw new TextError('starts as UTF-16 but is not valid UTF-16. Encode it as UTF-8');
  }
}

/** UTF-16 and UTF-32 can pass for UTF-8, so a zero byte counts as another encoding. */
export function isPlainUtf8(bytes: Buffer): boolean {
  return isUtf8(bytes) && !bytes.includes(0);
}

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

/** Levenshtein distance. */
export function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] ?? 0) + (a[i] === b[j] ? 0 : 1);
      next.push(Math.min(replace, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}
