import { chownSync, readdirSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import Database from 'libsql';
import { describe, expect, test } from 'vitest';
import { setHaltFile } from '../../src/store/set-halt-file.js';
import { ACCOUNTS, metric, ORDERS, send } from '../support/client.js';
import { makeCertificate, tempDir, tempFile } from '../support/files.js';
import { cancel, dollarsLeft, limitsOf, makeMarket, order, place } from '../support/market.js';
import { closedPort } from '../support/ports.js';
import { arrange, runCli, setUp, setUpProcess, startCli } from '../support/proxy.js';
import { serveForTest } from '../support/upstream.js';

test('with no limits, halt acts on a running proxy and lasts over a restart, until resume', async () => {
  const HOME = tempDir();
  const { proxy, env, upstream } = await setUpProcess({ env: { HOME } });
  const folder = join(HOME, '.local/state/coinbase-signing-proxy');
  // It needs no key, and no other setting can prevent it.
  expect(
    await runCli(['halt'], { HOME, CB_PROXY_PORT: 'x', CB_PROXY_MAX_ORDER_VALU: '1' }),
  ).toMatchObject({ code: 0, stdout: expect.stringContaining(folder) });

  const restarted = await startCli([], env);
  for (const each of [proxy, restarted]) {
    const replies = [
      await place(each, order('1')),
      await send(each, '/v2/send', { body: '{}' }),
      await cancel(each),
      await send(each, `${ORDERS}/preview`, { body: '{}' }),
      await send(each, ACCOUNTS),
    ];
    expect(replies.map(({ error, status }) => error ?? status)).toEqual([
      'halted',
      'halted',
      200,
      200,
      200,
    ]);
    expect((await limitsOf(each)).halted).toBe(true);
  }
  expect(upstream.requests).toHaveLength(6);
  expect(readdirSync(folder)).toEqual(['halt']);
  expect(restarted.stdout).toContain('is halted');

  expect(await runCli(['resume'], { HOME, CB_PROXY_PORT: `${proxy.port}` })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(folder),
  });
  expect((await place(proxy, order('1'))).status).toBe(200);
});

describe('a halt stops an order that is waiting', () => {
  const halt = async (folder) => setHaltFile(folder, true);

  test('in the queue', async () => {
    const folder = tempDir();
    const { proxy, upstream } = await setUp({
      env: { CB_PROXY_STATE_DIR: folder, CB_PROXY_RATE_LIMIT: '1' },
    });
    await send(proxy, ACCOUNTS);
    const waiting = place(proxy, order('1'));
    await expect.poll(() => metric(proxy, 'cb_proxy_queue_depth')).toBe(1);
    await halt(folder);
    expect((await waiting).error).toBe('halted');
    expect(upstream.requests).toHaveLength(1);
  });

  test("for the database's lock, and its value is released", async () => {
    const [folder, market] = [tempDir(), makeMarket()];
    const { proxy } = await setUp({
      handle: market.handle,
      env: { CB_PROXY_STATE_DIR: folder, CB_PROXY_MAX_DAILY_VALUE: '9 USD' },
    });
    const other = new Database(join(folder, 'totals.db'));
    other.exec('BEGIN IMMEDIATE');
    market.onLookUp = (_seen, _response, reply) => {
      reply();
      setTimeout(() => halt(folder).then(() => other.exec('COMMIT')), 50);
    };
    expect((await place(proxy, order('1', '1'))).error).toBe('halted');
    expect(market.orders).toEqual([]);
    expect(await dollarsLeft(proxy)).toBe('9');
  });

  test('for its connection', async () => {
    const [folder, tls] = [tempDir(), makeCertificate()];
    const slow = net.createServer((socket) =>
      halt(folder).then(() =>
        socket.pipe(net.connect(upstream.port, '127.0.0.1').on('error', () => {})).pipe(socket),
      ),
    );
    const { port } = await serveForTest(slow);
    const env = {
      CB_PROXY_STATE_DIR: folder,
      COINBASE_API_URL: `https://127.0.0.1:${port}`,
      NODE_EXTRA_CA_CERTS: tls.file,
      CB_PROXY_CLOCK_SYNC: 'false',
    };
    const { proxy, upstream } = await setUp({ tls, env });
    expect((await place(proxy, order('1'))).error).toBe('halted');
    expect(upstream.requests).toEqual([]);
  });
});

test('a folder that cannot be written is an error that says so', async () => {
  expect(await runCli(['halt'], { CB_PROXY_STATE_DIR: tempFile('') })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/not stored.*not a folder/),
  });
});

test.skipIf(process.getuid?.() !== 0)(
  "root makes no folder in another user's home, where the halt would go unseen",
  async () => {
    const HOME = tempDir();
    chownSync(HOME, 1000, 1000);
    expect(await runCli(['halt'], { HOME })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Run this as that user'),
    });
  },
);

describe('halt --cancel', () => {
  /** Emulates each API's lists and cancels. An order whose id starts with `stuck` is never cancelled. */
  function book(open) {
    const remove = (ids) =>
      ids.filter((id) => !id.startsWith('stuck')).forEach((id) => open.delete(id));
    return ({ method, url, body, signedBy }, response) => {
      const { pathname, searchParams } = new URL(url, 'http://upstream.test');
      const status = searchParams.get('order_status');
      if (!signedBy || (status && open.get('refuse') === `not ${status}`)) {
        return response.writeHead(400).end();
      }
      const orders = [...open]
        .filter(([id, state]) => id !== 'refuse' && (!status || status === state))
        .map(([id]) => ({ id, order_id: id, product_id: 'BTC-USD', status: 'open' }))
        .slice(0, 120);
      if (pathname.endsWith('batch_cancel')) remove(JSON.parse(body).order_ids);
      else if (method !== 'GET') {
        remove(method === 'DELETE' ? orders.map(({ id }) => id) : [pathname.split('/').at(-2)]);
      }
      return response.end(
        JSON.stringify(pathname === '/orders' ? orders : { orders, portfolios: [{ id: 'p' }] }),
      );
    };
  }

  async function haltAndCancel(open, kind, more) {
    const { env } = await arrange({ kind, handle: book(open) });
    return runCli(['halt', '--cancel'], { ...env, CB_PROXY_CALLERS_FILE: 'missing.json', ...more });
  }

  test.each([
    ['es256', 250],
    ['exchange', 250],
    ['prime', 3],
  ])('with a %s key, it lists again until none of %i is left', async (kind, count) => {
    const open = new Map(
      Array.from({ length: count }, (_, index) => [
        `o-${index}`,
        ['OPEN', 'PENDING', 'OPEN', 'QUEUED', 'OPEN'][index % 5],
      ]),
    );
    const { code, stdout } = await haltAndCancel(open, kind);
    expect(code).toBe(0);
    expect(open.size).toBe(0);
    expect(stdout).toMatch(/^Halted.*Cancelling \d+ open orders?.*No order is left open/s);
  });

  test('it exits 1 and names what remains, having cancelled all that it could list', async () => {
    const open = new Map([
      ['stuck-1', 'OPEN'],
      ['o-2', 'OPEN'],
      ['refuse', 'not PENDING'],
    ]);
    const { code, stderr } = await haltAndCancel(open);
    expect(code).toBe(1);
    expect(open.has('o-2')).toBe(false);
    expect(stderr).toMatch(/Still open: stuck-1 \(BTC-USD\).*could not all be listed/s);
  });

  test('with a bad setting for the store it still cancels', async () => {
    const open = new Map([['o-1', 'OPEN']]);
    const { code, stderr } = await haltAndCancel(open, 'exchange', {
      CB_PROXY_REDIS_URL_FILE: 'missing.txt',
    });
    expect(code).toBe(2);
    expect(open.size).toBe(0);
    expect(stderr).toMatch(/halt was not stored.*CB_PROXY_REDIS_URL_FILE/);
  });

  test("with the proxy's --host 0.0.0.0 it still cancels", async () => {
    const open = new Map([['o-1', 'OPEN']]);
    const { env } = await arrange({ kind: 'exchange', handle: book(open) });
    expect(await runCli(['halt', '--cancel', '--host', '0.0.0.0'], env)).toMatchObject({ code: 0 });
    expect(open.size).toBe(0);
  });

  test('with Redis down it still cancels, and says that the halt was not stored', async () => {
    const open = new Map([['o-1', 'OPEN']]);
    const { code, stderr } = await haltAndCancel(open, 'exchange', {
      CB_PROXY_REDIS_URL: `redis://:hunter2@127.0.0.1:${await closedPort()}`,
    });
    expect(code).toBe(1);
    expect(open.size).toBe(0);
    expect(stderr).toContain('halt was not stored');
    expect(stderr).not.toContain('hunter2');
  });
});
