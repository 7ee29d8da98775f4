// These functions find what JSON.parse does not tell, or tells too slowly. Each reads its text once.

const [QUOTE, BACKSLASH, COLON] = [0x22, 0x5c, 0x3a];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

/** Counts fields, and stops at the first level past `maxDepth`. The text need not be valid. */
export function measureJson(text: string, maxDepth: number): { tooDeep: boolean; fields: number } {
  let [depth, fields, inString] = [0, 0, false];
  for (let index = 0; index < text.length && depth <= maxDepth; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) inString = !inString;
    else if (inString) index += code === BACKSLASH ? 1 : 0;
    else if (code === COLON) fields++;
    else if (code === OPEN_LIST || code === OPEN_OBJECT) depth++;
    else if (code === CLOSE_LIST || code === CLOSE_OBJECT) depth--;
  }
  return { tooDeep: depth > maxDepth, fields };
}

const SPACE = /[ \t\r\n]*/y;
const PLAIN = /[ !#-[\]-\uffff]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\d.eE])|true|false|null/y;
/** These match as much of a broken escape, number or word as could still have become valid. */
const BROKEN_ESCAPE = /\\(?:u[\da-fA-F]*)?/y;
const BROKEN_SCALAR =
  /t(?:ru?)?|f(?:a(?:ls?)?)?|n(?:ul?)?|-?(?:0|[1-9]\d*)(?:\.(?!\d)|(?:\.\d+)?(?:[eE][+-]?\d*)?)|-/y;

/** Gives the position at which a text stops being JSON. It recurses, so measure the depth first. */
export function findSyntaxError(text: string): number | undefined {
  let position = 0;

  function match(pattern: RegExp): boolean {
    pattern.lastIndex = position;
    const found = pattern.test(text);
    if (found) position = pattern.lastIndex;
    return found;
  }

  function take(character: string): boolean {
    if (text.charCodeAt(position) <= 0x20) match(SPACE);
    const found = text[position] === character;
    if (found) position++;
    return found;
  }

  function restOfString(): boolean {
    do {
      match(PLAIN);
      if (text[position] === '"') return take('"');
    } while (match(ESCAPE));
    match(BROKEN_ESCAPE);
    return false;
  }

  function items(item: () => boolean, closing: string): boolean {
    if (take(closing)) return true;
    do {
      if (!item()) return false;
    } while (take(','));
    return take(closing);
  }

  const field = (): boolean => take('"') && restOfString() && take(':') && value();

  function value(): boolean {
    if (take('"')) return restOfString();
    if (take('[')) return items(value, ']');
    if (take('{')) return items(field, '}');
    if (match(SCALAR)) return true;
    match(BROKEN_SCALAR);
    return false;
  }

  const isValid = value() && match(SPACE) && position === text.length;
  return isValid ? undefined : position;
}
