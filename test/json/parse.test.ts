import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkJsonSyntax, parseJson } from '../../src/json/parse.js';
import { parseTopLevel } from '../../src/json/top-level.js';

test.each([
  ['{a:1}', 'unexpected character at position 1 (line 1, column 2)'],
  ['{"a":hunter2}', 'unexpected character at position 5 (line 1, column 6)'],
  ['{\n "a": 1,\n}', 'unexpected character at position 11 (line 3, column 1)'],
  ['{"a":tru}', 'unexpected character at position 8 (line 1, column 9)'],
  ['{"a":"\\u00e9", "b":1.5e3} x', 'unexpected character at position 26 (line 1, column 27)'],
  ['{"a":"b', 'it ends early at position 7 (line 1, column 8)'],
  ['at position 99', 'unexpected character at position 0 (line 1, column 1)'],
])('the error in %j is located and not quoted', (text, problem) => {
  expect(() => parseJson(text)).toThrow(
    expect.objectContaining({ message: `is not valid JSON: ${problem}` }),
  );
});

test('the position is the end of the longest start that could still become JSON', () => {
  const couldContinue = (start) => {
    try {
      JSON.parse(start);
      return true;
    } catch ({ message }) {
      return (
        message.startsWith('Unexpected end') ||
        /at position (\d+)/.exec(message)?.[1] >= start.length
      );
    }
  };
  const pieces = fc.constantFrom(
    ...'{}[]",:\\ \n0159-+.eEu',
    'true',
    'fal',
    'null',
    '"a"',
    '{"a":',
  );
  const property = fc.property(fc.array(pieces, { maxLength: 8 }), (parts) => {
    const text = parts.join('');
    try {
      parseJson(text);
      expect(() => checkJsonSyntax(text)).not.toThrow();
    } catch ({ message }) {
      expect(() => checkJsonSyntax(text)).toThrow(message);
      const position = Number(/position (\d+)/.exec(message)[1]);
      expect(couldContinue(text.slice(0, position))).toBe(true);
      expect(position === text.length || !couldContinue(text.slice(0, position + 1))).toBe(true);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 4000 });
});

test('the top level of an object is parsed as JSON.parse does it, with null for what is nested', () => {
  const property = fc.property(fc.dictionary(fc.string(), fc.jsonValue()), (object) => {
    const text = JSON.stringify(object);
    const flat = Object.entries(JSON.parse(text)).map(([name, value]) => [
      name,
      typeof value === 'object' ? null : value,
    ]);
    expect(Object.entries(parseTopLevel(text))).toEqual(flat);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
