// Finds credentials in a feed error that quotes a signed message. The quote may be JSON inside
// JSON, and encoders differ in what they escape, so each character is matched in every spelling.

const REDACTED = '[redacted]';
const ESCAPES = String.raw`\\{0,7}`;

/** Matches one ASCII character: as it is, behind backslashes, as `\u00XX`, or as `%XX`. */
function spellings(character: string): string {
  const hex = character.charCodeAt(0).toString(16).padStart(2, '0');
  if (/[a-z\d]/i.test(character)) return character;
  const digits = `(?:${hex}|${hex.toUpperCase()})`;
  return `(?:${ESCAPES}\\x${hex}|\\\\{1,7}u00${digits}|%${digits})`;
}

// Signatures are found by shape, so a feed need not remember each one that it sent. Each pattern
// takes a whole run of characters: one that could fail late would read a long run over and over.
const ESCAPED_DIGIT = `${spellings('+')}|${spellings('/')}`;
const BASE64_DIGIT = new RegExp(`${ESCAPED_DIGIT}|[A-Za-z0-9]`, 'g');
const BASE64_RUN = new RegExp(`((?:${ESCAPED_DIGIT}|[A-Za-z0-9]+)+)(${spellings('=')})?`, 'g');
const SIGNATURE_DIGITS = 43;

type Redactor = (text: string) => string;

export const JWT: Redactor = (text) => text.replace(/eyJhbGciOi[\w.-]*/g, REDACTED);

export const HEX_SIGNATURE: Redactor = (text) =>
  text.replace(/[0-9a-f]+/g, (run) => (run.length < 64 ? run : REDACTED));

export const BASE64_SIGNATURE: Redactor = (text) =>
  text.replace(BASE64_RUN, (all, run: string, padding?: string) => {
    const digits = padding ? (run.match(BASE64_DIGIT) ?? []) : [];
    return digits.length < SIGNATURE_DIGITS
      ? all
      : digits.slice(0, -SIGNATURE_DIGITS).join('') + REDACTED;
  });

/** Matches the start of a value when the quote is cut off inside it. */
const CUT_OFF = new RegExp(`((?:passphrase|signature)${ESCAPES}": ?${ESCAPES}")[^"\\\\]+`, 'g');

export function redactor(redactSignatures: Redactor, values: string[]): Redactor {
  const literals = values
    .filter((value) => value !== '')
    .sort((a, b) => b.length - a.length)
    .map((value) => Array.from(value, spellings).join(''));
  const pattern = new RegExp(literals.join('|') || '(?!)', 'g');
  return (text) =>
    redactSignatures(text.replace(pattern, REDACTED)).replace(CUT_OFF, `$1${REDACTED}`);
}

/** Each lacks its first letter, so that it matches with a capital too. */
const KEYWORDS = ['rror', 'RROR', 'ignature', 'assphrase', 'eyJhbGciOi'].map((keyword) =>
  Buffer.from(keyword),
);

/** Market data holds none of the keywords, so a passphrase such as `1234` cannot corrupt a price. */
export function mayQuoteCredentials(message: Buffer): boolean {
  return KEYWORDS.some((keyword) => message.includes(keyword));
}
