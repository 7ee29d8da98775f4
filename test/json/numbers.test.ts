import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseJsonWithNumberText } from '../../src/json/numbers.js';

test('each number keeps its source text', () => {
  expect(parseJsonWithNumberText('{"a":[1.10,-0,5E-06],"b":9007199254740993}')).toEqual({
    a: ['1.10', '-0', '5E-06'],
    b: '9007199254740993',
  });
});

test.each(['{1:2}', '[01]', '[1.]', '[1e]', '[-]', ''])('%j is still not JSON', (text) => {
  expect(parseJsonWithNumberText(text)).toBeUndefined();
});

test('nothing but numbers changes, whatever the strings hold', () => {
  const tricky = fc.string({ unit: fc.constantFrom('"', '\\', '1', '-', 'e', ':', '\u2028') });
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: tricky, maxDepth: 3 }), (value) => {
      const text = JSON.stringify(value);
      const expected = JSON.parse(text, (_, item) => (typeof item === 'number' ? `${item}` : item));
      expect(parseJsonWithNumberText(text)).toEqual(expected);
    }),
    { seed: 1, numRuns: 200 },
  );
});
