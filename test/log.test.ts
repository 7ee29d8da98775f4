import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';

const TEXT = 'a\n"b\x1b[2J\x9b2J\u202e\u2028é';

function logged(isTTY, fields = {}) {
  const script = `
    import { openLog } from ${JSON.stringify(new URL('../dist/log.js', import.meta.url))};
    process.stdout.isTTY = ${isTTY};
    const { log, flush } = openLog('info');
    log.info({ ...${JSON.stringify(fields)}, status: 200, client_order_id: ${JSON.stringify(TEXT)} }, 'request');
    await flush();`;
  return execFileSync(process.execPath, ['--input-type=module', '-e', script], {
    encoding: 'utf8',
  });
}

test("a caller's text stays text in JSON", () => {
  const output = logged(false);
  expect(output).toMatch(/^[ -~]+\n$/);
  expect(JSON.parse(output)).toEqual({
    level: 'info',
    time: expect.any(String),
    status: 200,
    client_order_id: TEXT,
    msg: 'request',
  });
});

test("a caller's text stays text on a terminal", () => {
  expect(logged(true).replace(/^[\d:.]+ /, '')).toBe(
    String.raw`INFO 200 client_order_id="a\n\"b\u001b[2J\u009b2J\u202e\u2028\u00e9"` + '\n',
  );
});

test('on a terminal, a request leads with status, method, path and time', () => {
  expect(logged(true, { id: 'i-1', caller: 'bot', method: 'GET', path: '/a', ms: 1.5 })).toMatch(
    /^[\d:.]+ INFO 200 GET \/a 1.5ms caller=bot .* id=i-1\n$/,
  );
});
