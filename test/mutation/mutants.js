// Each file in mutants/ is a group, and lists the mutants for one promise. A mutant has:
//   name            what to pass to `npm run mutate --` to run it alone
//   file            the source file that holds the guard
//   find, replace   a text that occurs exactly once in that file, and the text that takes its place
//   test, title     the test file, and a part of the title of the test that must then fail
// To choose one case of a `test.each`, give the title as a list of its parts, in order.
import { readdirSync } from 'node:fs';
import { basename } from 'node:path';

const FOLDER = new URL('mutants/', import.meta.url);

export const MUTANTS = [];
for (const file of readdirSync(FOLDER).sort()) {
  const { default: mutants } = await import(new URL(file, FOLDER).href);
  MUTANTS.push(...mutants.map((mutant) => ({ ...mutant, group: basename(file, '.js') })));
}

export function applyPatch(source, { file, find, replace }) {
  const parts = source.split(find);
  if (parts.length !== 2) {
    throw new Error(`The text to replace occurs ${parts.length - 1} times in ${file}, not once.`);
  }
  return parts.join(replace);
}

export const titleParts = ({ title }) => [title].flat();

const escapeRegExp = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

export const titlePattern = (mutant) => titleParts(mutant).map(escapeRegExp).join('.*');
