// `npm run mutate` is slow, so this keeps its lists up to date with the source and the tests.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { applyPatch, MUTANTS, titleParts } from './mutants.js';

const read = (file) => readFileSync(new URL(`../../${file}`, import.meta.url), 'utf8');

test('each mutant has its own name, applies exactly once, and names a test that exists', () => {
  const names = MUTANTS.map(({ name }) => name);
  expect(names).toEqual([...new Set(names)]);
  for (const mutant of MUTANTS) {
    const label = `${mutant.name} in test/mutation/mutants/${mutant.group}.js`;
    expect.soft(() => applyPatch(read(mutant.file), mutant), label).not.toThrow();
    const tests = read(mutant.test);
    const missing = titleParts(mutant).filter((part) => !tests.includes(part));
    expect.soft(missing, `the title of ${label}`).toEqual([]);
  }
});
