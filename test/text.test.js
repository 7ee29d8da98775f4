import { expect, test } from 'vitest';
import { parseJson } from '../src/text.js';

test.each([
  ['{a:1}', 'unexpected character at position 1 (line 1, column 2)'],
  ['{"a":hunter2}', 'unexpected character at position 5 (line 1, column 6)'],
  ['{\n "a": 1,\n}', 'unexpected character at position 11 (line 3, column 1)'],
  ['{"a":tru}', 'unexpected character at position 8 (line 1, column 9)'],
  ['{"a":"\\u00e9", "b":1.5e3} x', 'unexpected character at position 26 (line 1, column 27)'],
  ['{"a":"b', 'it ends early at position 7 (line 1, column 8)'],
  ['at position 99', 'unexpected character at position 0 (line 1, column 1)'],
])('the fault in %j is placed and not quoted', (text, fault) => {
  expect(() => parseJson(text)).toThrow(
    expect.objectContaining({ message: `is not valid JSON: ${fault}` }),
  );
});
