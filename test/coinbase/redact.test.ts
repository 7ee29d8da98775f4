import { expect, test } from 'vitest';
import { exchangeSigner } from '../../src/coinbase/signers.js';

const signer = exchangeSigner('key-name', 'c2VjcmV0', 'a<b>/"c\\d');
const SIGNATURE = '4w5N81jN+R8BEl+8gu26Lel0jalXF5uTezix/T8v9eY=';
const message = JSON.stringify({ key: 'key-name', passphrase: 'a<b>/"c\\d', signature: SIGNATURE });
const blanked = JSON.stringify({
  key: '[redacted]',
  passphrase: '[redacted]',
  signature: '[redacted]',
});
const unicode = (text) =>
  text.replace(/[<>+=]/g, (c) => `\\u00${c.charCodeAt(0).toString(16).toUpperCase()}`);

test.each([
  ['as sent', (text) => text],
  ['inside a JSON string', (text) => JSON.stringify({ reason: text })],
  ['inside two JSON strings', (text) => JSON.stringify(JSON.stringify(text))],
  ['with unicode escapes', (text) => unicode(JSON.stringify(text))],
  ['with escaped slashes', (text) => JSON.stringify(text).replaceAll('/', '\\/')],
])('credentials quoted %s are blanked', (_, quote) => {
  expect(signer.redact(quote(message))).toBe(quote(blanked));
});

test('a quote that is cut off inside a credential is blanked', () => {
  expect(signer.redact('bad: {"passphrase":"a<b')).toBe('bad: {"passphrase":"[redacted]');
  expect(signer.redact('"bad: {\\"signature\\":\\"4w5N81..."')).toBe(
    '"bad: {\\"signature\\":\\"[redacted]"',
  );
});

test('an error that quotes nothing is left alone', () => {
  const error = '{"type":"error","message":"invalid signature","reason":"Invalid Passphrase"}';
  expect(signer.redact(error)).toBe(error);
});
