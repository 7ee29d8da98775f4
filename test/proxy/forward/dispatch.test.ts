import { Dispatcher, Pool } from 'undici';
import { expect, test, vi } from 'vitest';
import { Dispatch } from '../../../src/proxy/forward/dispatch.js';
import { ORDERS, send } from '../../support/client.js';
import { setUp } from '../../support/proxy.js';

// Stands for a release of the plugin that no longer takes the dispatcher that it is given.
vi.mock('../../../src/proxy/forward/forwarder.js', async (original) => {
  const { forwarder } = await original();
  return { forwarder: (given) => ({ ...forwarder(given), undici: undefined }) };
});

test('a plugin that falls back to its own agent sends nothing, and the caller is told so', async () => {
  const { proxy, upstream } = await setUp({ env: { CB_PROXY_CLOCK_SYNC: 'false' } });
  expect((await send(proxy, ORDERS, { body: '{}' })).error).toBe('upstream_unreachable');
  expect(upstream.sockets.size).toBe(0);
});

test('the dispatcher is a real one, and accepts an id only once', async () => {
  const dispatch = new Dispatch(new Pool('http://127.0.0.1:0'));
  expect(dispatch.dispatcher).toBeInstanceOf(Dispatcher);
  const start = vi.fn((_, plugin) => plugin.onResponseError(undefined, new Error('started')));
  const request = {
    method: 'POST',
    path: '/',
    headers: dispatch.register({ id: 'a' }, { start }),
  };
  await expect(dispatch.dispatcher.request(request)).rejects.toThrow('started');
  await expect(dispatch.dispatcher.request(request)).rejects.toThrow('not a signed request');
  expect(start).toHaveBeenCalledOnce();
});
