// Prints text that a caller chose, such as an order id, so that a terminal shows it and never obeys it.

/** These are control characters, invisible ones, and those that reorder or break a line. */
const UNPRINTABLE = /[\p{C}\p{Zl}\p{Zp}]/gu;
const ASCII = /^[ -~]*$/;
const TWO_COLUMNS =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}]/u;
const COMBINING_MARK = /\p{M}/u;

const escapeCodeUnit = (unit: string): string =>
  `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** It uses JSON's escapes, so a line of JSON stays valid and keeps its meaning. */
export function printable(text: string): string {
  if (ASCII.test(text)) return text;
  return text.replace(UNPRINTABLE, (character) => character.split('').map(escapeCodeUnit).join(''));
}

/** Estimates how many columns of a terminal the text takes. */
export function displayWidth(text: string): number {
  if (ASCII.test(text)) return text.length;
  let width = 0;
  for (const character of text) {
    if (!COMBINING_MARK.test(character)) width += TWO_COLUMNS.test(character) ? 2 : 1;
  }
  return width;
}
