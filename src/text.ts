import { isUtf8 } from 'node:buffer';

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
  try {
    return JSON.parse(text);
  } catch {
    const position = errorPosition(text);
    const lines = text.slice(0, position).split('\n');
    const column = (lines.at(-1)?.length ?? 0) + 1;
    const fault = position === text.length ? 'it ends early' : 'unexpected character';
    throw new TextError(
      `is not valid JSON: ${fault} at position ${position} (line ${lines.length}, column ${column})`,
    );
  }
}

/** Bisects for the longest prefix that more text could still turn into JSON. */
function errorPosition(text: string): number {
  let [low, high] = [0, text.length];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (couldContinue(text.slice(0, middle))) low = middle;
    else high = middle - 1;
  }
  return low;
}

function couldContinue(prefix: string): boolean {
  try {
    JSON.parse(prefix);
    return true;
  } catch (error) {
    const { message } = error as SyntaxError;
    const position = /at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(message)?.[1];
    return message.startsWith('Unexpected end') || Number(position) >= prefix.length;
  }
}
