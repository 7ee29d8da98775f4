import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { ORDERS, send } from '../support/client.js';
import { setUp } from '../support/proxy.js';

test("an order and a refusal are served without loading Fastify's schema compilers", async () => {
  const { proxy } = await setUp();
  expect((await send(proxy, ORDERS, { body: '{}' })).status).toBe(200);
  expect((await send(proxy, ORDERS, { body: '{' })).error).toBe('invalid_body');

  const loaded = Object.keys(createRequire(import.meta.url).cache);
  expect(loaded).toContainEqual(expect.stringMatching(/fastify\.js$/));
  expect(loaded.filter((path) => /ajv|stringify-compiler/.test(path))).toEqual([]);
});
