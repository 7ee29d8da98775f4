import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { API_NAMES } from '../../src/coinbase/apis.js';

const SOURCE = new URL('../../src/', import.meta.url);
const NAME = `['"](?:${API_NAMES.join('|')})['"]`;
const BRANCH = new RegExp(
  `[=!]==?\\s*${NAME}|${NAME}\\s*[=!]==?|case ${NAME}|${NAME}\\]\\.includes|[=!]==?\\s*APIS\\.`,
);

test("no code branches on an API's name, since what differs belongs in its table entry", () => {
  const files = readdirSync(SOURCE, { recursive: true }).filter((name) => name.endsWith('.ts'));
  expect(files).toContain('cli.ts');
  const branching = files.filter((name) =>
    BRANCH.test(readFileSync(new URL(name, SOURCE), 'utf8')),
  );
  expect(branching).toEqual([]);
});
