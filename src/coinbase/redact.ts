// Finds credentials in a feed error that quotes a signed message. The quote may be JSON inside
// JSON, and encoders differ in what they escape, so each character is matched in every spelling.

const BLANK = '[redacted]';
const ESCAPES = String.raw`\\{0,7}`;

/** One ASCII character: as it is, behind backslashes, as `\u00XX`, or as `%XX`. */
function spellings(character: string): string {
  const hex = character.charCodeAt(0).toString(16).padStart(2, '0');
  if (/[a-z\d]/i.test(character)) return character;
  const digits = `(?:${hex}|${hex.toUpperCase()})`;
  return `(?:${ESCAPES}\\x${hex}|${ESCAPES}u00${digits}|%${digits})`;
}

// Signatures are found by shape, so a feed need not remember each one that it sent.
export const JWT = String.raw`eyJhbGciOi[\w.-]*`;
export const HEX_SIGNATURE = '[0-9a-f]{64}';
export const BASE64_SIGNATURE = `(?:[A-Za-z0-9]|${spellings('+')}|${spellings('/')}){43}${spellings('=')}`;

/** What is left of a value when the quote is cut off inside it. */
const CUT_OFF = new RegExp(`((?:passphrase|signature)${ESCAPES}": ?${ESCAPES}")[^"\\\\]+`, 'g');

export function redactor(signature: string, values: string[]): (text: string) => string {
  const literals = values
    .filter((value) => value !== '')
    .sort((a, b) => b.length - a.length)
    .map((value) => Array.from(value, spellings).join(''));
  const pattern = new RegExp([signature, ...literals].join('|'), 'g');
  return (text) => text.replace(pattern, BLANK).replace(CUT_OFF, `$1${BLANK}`);
}

/** Each lacks its first letter, so that it matches with a capital too. */
const MARKS = ['rror', 'RROR', 'ignature', 'assphrase', 'eyJhbGciOi'].map((mark) =>
  Buffer.from(mark),
);

/** Market data holds none of the marks, so a passphrase such as `1234` cannot corrupt a price. */
export function mayQuoteCredentials(message: Buffer): boolean {
  return MARKS.some((mark) => message.includes(mark));
}
