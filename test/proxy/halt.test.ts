import { expect, test } from 'vitest';
import { Halt } from '../../src/proxy/halt.js';
import { setHaltFile } from '../../src/store/set-halt-file.js';
import { metric, send } from '../support/client.js';
import { tempDir } from '../support/files.js';
import { makeToken } from '../support/keys.js';
import { order, place } from '../support/market.js';
import { setUp } from '../support/proxy.js';

const haltOf = async (proxy, headers) =>
  JSON.parse((await send(proxy, '/_proxy/halt', { headers })).text);

test('a halt and a resume are logged without any request, and shown by a gauge', async () => {
  const folder = tempDir();
  const { proxy } = await setUp({ env: { CB_PROXY_STATE_DIR: folder } });
  const changes = () => proxy.logs.filter((line) => 'halted' in line).map(({ msg }) => msg);
  setHaltFile(folder, true);
  await expect.poll(changes).toEqual(['trading halted']);
  expect(await metric(proxy, 'cb_proxy_halted')).toBe(1);
  setHaltFile(folder, false);
  expect(await metric(proxy, 'cb_proxy_halted')).toBe(0);
  expect(changes()).toEqual(['trading halted', 'trading resumed']);
});

test('/_proxy/halt needs no token, and counts the writes that are in flight', async () => {
  const [folder, token, responses] = [tempDir(), makeToken(), []];
  const { proxy } = await setUp({
    env: { CB_PROXY_STATE_DIR: folder, CB_PROXY_TOKEN: token },
    handle: (_, response) => responses.push(response),
  });
  const placing = place(proxy, order('1'), { 'x-proxy-token': token });
  await expect.poll(() => responses).toHaveLength(1);
  setHaltFile(folder, true);
  expect(await haltOf(proxy)).toEqual({
    halted: true,
    writes_in_flight: 1,
    state: folder,
    restrictions: expect.any(Object),
  });
  responses[0].end('{}');
  await placing;
  expect((await haltOf(proxy)).writes_in_flight).toBe(0);
});

test('/_proxy/halt does not tell the location of the state under another host name', async () => {
  const { proxy } = await setUp();
  expect(await haltOf(proxy, { host: 'rebound.example' })).toEqual({
    halted: false,
    writes_in_flight: 0,
  });
});

test('writes share a read of the halt only if it begins after they arrived', async () => {
  const reads = [];
  const store = { isHalted: () => new Promise((resolve) => reads.push(resolve)) };
  const halt = new Halt(store, { warn() {} });
  const together = Promise.all([halt.refuseIfOn(), halt.refuseIfOn()]);
  await expect.poll(() => reads).toHaveLength(1);
  const later = halt.refuseIfOn();
  await expect.poll(() => reads).toHaveLength(2);
  reads[0](false);
  await together;
  reads[1](true);
  await expect(later).rejects.toMatchObject({ code: 'halted' });
});
