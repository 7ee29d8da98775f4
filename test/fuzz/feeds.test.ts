import { once } from 'node:events';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openFeed } from '../support/client.js';
import { leaks, mutatedJson, runs, TIMEOUT } from '../support/fuzz.js';
import { KINDS, secretPieces } from '../support/keys.js';
import { setUp } from '../support/proxy.js';

const SUBSCRIBE = { type: 'subscribe', channel: 'ticker', product_ids: ['BTC-USD'] };
const FROM_CALLER = [
  SUBSCRIBE,
  { ...SUBSCRIBE, type: 'unsubscribe', portfolio_id: 'p-1', jwt: 'dummy' },
  { type: 'subscribe', channels: ['full', { name: 'ticker', product_ids: ['ETH-USD'] }] },
];
const FROM_FEED = [
  { channel: 'ticker', events: [{ tickers: [{ product_id: 'BTC-USD', price: '100' }] }] },
  { type: 'error', message: 'Failed to subscribe', reason: 'no such channel' },
];

async function connected(kind) {
  const { key, proxy, upstream } = await setUp({ kind });
  const caller = await openFeed(proxy);
  const [feed] = upstream.feeds;
  async function pass(from, to, text, binary = false) {
    const arrival = once(to.ws, 'message', { signal: AbortSignal.timeout(3000) });
    from.ws.send(Buffer.from(text), { binary });
    const [data, isBinary] = await arrival;
    to.messages.length = 0;
    expect(isBinary).toBe(binary);
    return data;
  }
  return { key, proxy, caller, feed, pass };
}

function isSubscription(text) {
  try {
    return /^(un)?subscribe$/.test(JSON.stringify(JSON.parse(text).type).slice(1, -1));
  } catch {
    return false;
  }
}

test.each(KINDS)(
  "with a %s key, a caller's message is signed or left alone",
  TIMEOUT,
  async (kind) => {
    const { key, proxy, caller, feed, pass } = await connected(kind);
    const property = fc.asyncProperty(
      mutatedJson(FROM_CALLER),
      fc.boolean(),
      async (text, binary) => {
        const arrived = await pass(caller, feed, text, binary);
        if (!arrived.equals(Buffer.from(text))) {
          expect(isSubscription(text)).toBe(true);
          expect(isSubscription(`${arrived}`)).toBe(true);
        }
        expect(leaks(`${arrived}`, secretPieces({ secret: key.secret }))).toEqual([]);
        expect(leaks(JSON.stringify(proxy.logs.splice(0)), secretPieces(key))).toEqual([]);
      },
    );
    // A fault may end the feed, after which every smaller input would fail too.
    await fc.assert(property, { ...runs(500), endOnFailure: true });
  },
);

test.each(KINDS)(
  "with a %s key, a feed's message arrives with no credential",
  TIMEOUT,
  async (kind) => {
    const { key, proxy, caller, feed, pass } = await connected(kind);
    const signed = `${await pass(caller, feed, JSON.stringify(SUBSCRIBE))}`;
    const { jwt, signature = jwt.split('.')[2] } = JSON.parse(signed);
    const secrets = [...secretPieces(key), signature];
    const quote = fc.constantFrom('', signed, JSON.stringify(signed));
    const inputs = fc.tuple(mutatedJson(FROM_FEED), quote, fc.nat(120), fc.boolean());
    const property = fc.asyncProperty(inputs, async ([around, quoted, at, binary]) => {
      const text = around.slice(0, at) + quoted + around.slice(at);
      const arrived = await pass(feed, caller, text, binary);
      if (!quoted) expect(arrived.equals(Buffer.from(text)), `${arrived}`).toBe(true);
      expect(leaks(`${arrived}${JSON.stringify(proxy.logs.splice(0))}`, secrets)).toEqual([]);
    });
    await fc.assert(property, { ...runs(500), endOnFailure: true });
  },
);
