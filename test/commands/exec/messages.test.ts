import { expect, test } from 'vitest';
import { describeSpawnError } from '../../../src/commands/exec/child.js';
import { closingReport } from '../../../src/commands/exec/messages.js';

const NOTHING = { requests: 0, passthroughHosts: [], refusedHosts: [], distrustedHosts: [] };
const report = (activity, result = {}, hasPreload = true) =>
  closingReport(
    { ...NOTHING, ...activity },
    { started: true, code: 0, ...result },
    hasPreload,
  ).join('\n');

test('a normal run gets no report', () => {
  expect(report({ requests: 1, passthroughHosts: ['example.com'] })).toBe('');
  expect(report({}, { started: false, code: 127 })).toBe('');
});

test('a Coinbase host that was passed through is named, even after other requests', () => {
  const passthroughHosts = ['example.com', 'api.exchange.coinbase.com:443'];
  const text = report({ requests: 5, passthroughHosts });
  expect(text).toMatch(
    /^Connections to api.exchange.coinbase.com:443 were passed through unsigned/,
  );
  expect(text).not.toContain('example.com');
});

test.each([
  [{ refusedHosts: ['api-sandbox.coinbase.com'] }, /refused connections to api-sandbox/],
  [{ distrustedHosts: ['api.coinbase.com'] }, /may not trust the proxy's CA/],
  [{ passthroughHosts: ['api.prime.coinbase.com'] }, /passed through unsigned/],
])('with %j, the report gives that cause and guesses no other', (activity, cause) => {
  expect(report(activity)).toMatch(cause);
  expect(report(activity)).not.toContain('directly');
});

test('a program that made no request is described by how it ended', () => {
  expect(report({}, { code: 1 })).toMatch(/exited with code 1.*See its own output/);
  expect(report({}, { code: null, signal: 'SIGTERM' })).toMatch(/ended by SIGTERM[^.]*\.$/);
  expect(report({})).not.toContain('--no-preload');
  expect(report({}, {}, false)).toContain('remove --no-preload');
});

test('on Windows, a program that cannot be started gets the hint about .cmd files', () => {
  expect(describeSpawnError('ENOENT', 'win32')).toContain('cmd /c npm');
  expect(describeSpawnError('EINVAL', 'win32')).toContain('cmd /c npm');
  expect(describeSpawnError('ENOENT', 'linux')).not.toContain('cmd');
});
