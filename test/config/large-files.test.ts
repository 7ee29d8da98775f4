import { expect, test } from 'vitest';
import { parseEnvFile } from '../../src/config/reading/env-file.js';
import { tempFile } from '../support/files.js';
import { makeKey } from '../support/keys.js';
import { problemsOf } from '../support/proxy.js';

// Each input takes minutes if any step reads it in quadratic time.
const fill = (piece) => piece.repeat(1_040_000 / Buffer.byteLength(piece));
const { name } = makeKey();

test.each([
  ['short assignments', fill('A=1\n'), undefined],
  ['lines that are no assignment', fill('x\n'), undefined],
  ['quotes that never close', fill('A="x\n'), /unmatched quote/],
  ['one open quote', `A="${fill('x\n')}`, /unmatched quote/],
  ['quotes and comments', `A="\n${fill('"#')}\nx`, undefined],
  ['spaces in an open quote', `A="${fill(' ')}x`, /unmatched quote/],
  ['spaces before a value', `A=${fill(' ')}x`, undefined],
  ['blank lines in bad quotes', `A="a"b${fill('\n')}!"`, /unmatched quote/],
  ['quoted lines in quotes', `A="${fill("\n'x")}"`, undefined],
  ['line separators', `A=x${fill('\u2028"x')}`, undefined],
  ['unfinished keys', fill('COINBASE_API_SECRET={\n'), undefined],
  ['BEGIN over and over', `COINBASE_API_SECRET=${fill('BEGIN ')}`, undefined],
])('a 1 MiB .env of %s is read to its end', (_, text, problem) => {
  const { values, problems } = parseEnvFile(`${text}\nCB_PROXY_ACCESS=read`);
  expect(values.CB_PROXY_ACCESS).toBe('read');
  expect(Object.values(problems)).toEqual(problem ? [expect.stringMatching(problem)] : []);
});

test.each([
  ['dashes', fill('-'), /cut off/],
  ['backslashes', fill('\\'), /cut off/],
  ['padding', `A${fill('=')}`, /cut off/],
  ['base64', fill('A'), /cut off/],
  ['open parameter blocks', fill('-----BEGIN EC PARAMETERS-----'), /cut off/],
  ['BEGIN lines with eaten backslashes', fill('KEY-----nM'), /cut off/],
  ['quotes in JSON', `{${fill('"')}x`, /not valid JSON/],
  ['backslashes in JSON', `{${fill('\\')}x`, /not valid JSON/],
  ['backslashes in escaped JSON', `{\\"${fill('\\')}x`, /not valid JSON/],
])('a 1 MiB key file of %s is refused', async (_, text, problem) => {
  const env = { COINBASE_API_KEY: name, COINBASE_API_SECRET_FILE: tempFile(text) };
  expect(await problemsOf(env)).toEqual([expect.stringMatching(problem)]);
});

test.each([
  ['es256', 'COINBASE_API_KEY'],
  ['legacy', 'COINBASE_API_SECRET'],
  ['prime', 'COINBASE_API_SECRET'],
  ['exchange', 'COINBASE_API_PASSPHRASE'],
])('a %s key with a 1 MiB file as %s is refused', async (kind, variable) => {
  const env = {
    ...makeKey(kind).env,
    [variable]: '',
    [`${variable}_FILE`]: tempFile(`${fill('"')}!`),
  };
  expect(await problemsOf(env)).toEqual([expect.stringMatching(`^${variable}_FILE is too long`)]);
});
