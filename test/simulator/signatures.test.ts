import { expect, onTestFinished, test } from 'vitest';
import { cdpSigner, legacySigner } from '../../src/coinbase/signers.js';
import { startSimulator } from '../../src/simulator/server.js';
import { ACCOUNTS, openFeed, send } from '../support/client.js';
import { makeKey } from '../support/keys.js';

test.each([
  [
    'es256',
    (key) => ({ publicKey: key.publicKey }),
    (name, key) => cdpSigner(name, key.privateKey),
  ],
  ['legacy', (key) => ({ secret: key.secret }), (name, key) => legacySigner(name, key.secret)],
])('the stand-in takes only a right and fresh %s signature', async (kind, verifying, signerOf) => {
  const key = makeKey(kind);
  const { url, server } = await startSimulator({ name: key.name, ...verifying(key) });
  onTestFinished(() => server.close());
  const [right, wrong] = [key, makeKey(kind)].map((each) => signerOf(key.name, each));
  const now = Math.floor(Date.now() / 1000);
  const headers = (signer, time, path = ACCOUNTS) =>
    signer.headers({ method: 'GET', host: url.host, path, query: '', body: Buffer.alloc(0) }, time);

  const statuses = [];
  for (const given of [
    headers(right, now),
    headers(wrong, now),
    headers(right, now - 200),
    headers(right, now + 200),
    headers(right, now, '/other'),
    {},
  ]) {
    statuses.push((await send(url, ACCOUNTS, { headers: given })).status);
  }
  expect(statuses).toEqual([200, 401, 401, 401, 401, 401]);

  const feed = await openFeed(url, '/');
  const message = { type: 'subscribe', channel: 'user' };
  for (const fields of [
    right.feedFields(message, now),
    wrong.feedFields(message, now),
    right.feedFields(message, now - 200),
    {},
  ]) {
    feed.ws.send(JSON.stringify({ ...message, ...fields }));
  }
  await expect
    .poll(() => feed.messages.map(({ data }) => JSON.parse(data).type ?? 'taken'))
    .toEqual(['taken', 'error', 'error', 'error']);
});
