import fc from 'fast-check';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { startProxy } from '../../../src/proxy/start.js';
import { send } from '../../support/client.js';
import { tempDir, tempFile } from '../../support/files.js';
import { runs, TIMEOUT } from '../../support/fuzz.js';
import { makeToken } from '../../support/keys.js';
import { BOOKS, FUTURE, scenarios } from '../../support/order-generators.js';
import { breaches, possibleOrders } from '../../support/order-model.js';
import { arrange, load } from '../../support/proxy.js';

const TOKENS = { a: makeToken(), b: makeToken() };
const WIDE_MARGIN = [2n, 1n];

function written(limits) {
  const write = (name, limit) => {
    if (name === 'max_price_deviation') return `${limit}%`;
    if (!name.endsWith('_value')) return limit;
    return Object.entries(limit)
      .map(([currency, amount]) => `${amount} ${currency}`)
      .join(', ');
  };
  return Object.entries(limits).map(([name, limit]) => [name, write(name, limit)]);
}

function settingsFor(limits) {
  const callers = Object.entries(TOKENS).map(([name, token]) => ({
    name,
    token,
    access: 'trade',
    limits: Object.fromEntries(written(limits[name])),
  }));
  return {
    ...Object.fromEntries(
      written(limits.all).map(([name, limit]) => [`CB_PROXY_${name.toUpperCase()}`, `${limit}`]),
    ),
    CB_PROXY_CALLERS_FILE: tempFile(JSON.stringify({ callers })),
    CB_PROXY_STATE_DIR: tempDir(),
  };
}

/** Answers the proxy's own look-ups, in one reply that has the fields of all three APIs. */
function lookUp(api, { url, body }, placed) {
  const describe = (id) => ({
    id,
    product_id: id,
    product_type: id === FUTURE ? 'FUTURE' : 'SPOT',
    quote_currency_id: id.split('-')[1],
    quote_currency: id.split('-')[1],
    quote_min_size: '1',
  });
  const open = placed[/o-\d/.exec(url)?.[0]];
  if (open) {
    const { product, side, size, price: limit_price, inQuote } = open;
    const terms = { [inQuote ? 'quote_size' : 'base_size']: size, limit_price };
    return {
      order: {
        ...describe(product),
        side,
        type: 'LIMIT',
        limit_price,
        [inQuote ? 'quote_value' : 'base_quantity']: size,
        size_in_quote: inQuote,
        order_configuration: { limit_limit_gtc: terms },
      },
    };
  }
  // Exchange has no futures.
  const ids = [...Object.keys(BOOKS), ...(api === 'exchange' ? [] : [FUTURE])];
  if (/\/products(\?|$)/.test(url)) return { products: ids.map(describe) };
  const id = ids.find((each) => new RegExp(`${each}(?![\\w-])`, 'i').test(url + body));
  if (!id) return undefined;
  const { bid, ask } = BOOKS[id] ?? BOOKS['ETH-USD'];
  const pricebook = { bids: [{ price: bid, size: '1' }], asks: [{ price: ask, size: '1' }] };
  return { ...describe(id), bid, ask, best_bid: bid, best_ask: ask, pricebook };
}

function answer(api, outcome, response) {
  if (outcome === 'reset') return response.destroy();
  if (outcome === 'noise') return response.end('{"success":fal');
  if (outcome === 'accepted') return response.end('{"success":true,"id":"n","order_id":"n"}');
  if (outcome === 'rejected' && api === 'advanced') return response.end('{"success":false}');
  return response.writeHead(outcome === 'rejected' ? 400 : outcome).end('{"message":"no"}');
}

async function runScenario({ api, limits, placed, batches }, { upstream, env }, count) {
  const steps = batches.flat();
  const arrivals = [];
  upstream.handle = (seen, response) => {
    if (seen.method === 'GET' || seen.url.endsWith('/order_preview')) {
      const found = lookUp(api, seen, placed);
      return response.writeHead(found ? 200 : 404).end(JSON.stringify(found ?? {}));
    }
    const id = Number(seen.headers['user-agent']);
    arrivals.push({ ...seen, id });
    return answer(api, steps[id]?.outcome ?? 500, response);
  };

  const read = (request) => possibleOrders(api, request, { books: BOOKS, placed });
  const ledger = [];
  const broken = (caller, orders, earlier, margin) => [
    ...breaches(limits.all, orders, earlier, margin),
    ...breaches(
      limits[caller],
      orders,
      earlier.filter((entry) => entry.caller === caller),
      margin,
    ),
  ];

  const proxy = await startProxy(
    await load({ ...env, ...settingsFor(limits) }),
    pino({ enabled: false }),
  );
  const port = Number(proxy.address.split(':').at(-1));
  try {
    let sent = 0;
    for (const batch of batches) {
      const first = sent;
      const replies = await Promise.all(
        batch.map(({ method, path, body, caller }) => {
          const headers = { 'x-proxy-token': TOKENS[caller], 'user-agent': `${sent++}` };
          return send({ port }, path, { method, body, headers });
        }),
      );
      const arrived = arrivals.splice(0);
      const before = [...ledger];

      for (const seen of arrived) {
        expect(seen.id, 'only what a caller just sent arrives').toBeGreaterThanOrEqual(first);
        const { kind, caller, outcome, method, path, body } = steps[seen.id];
        expect(seen.method).toBe(method);
        expect(seen.url).toBe(path);
        expect(`${seen.body}`).toBe(body);
        if (kind === 'cancel') continue;
        const orders = read(seen);
        expect(broken(caller, orders, ledger), `${path} ${body} arrived`).toEqual([]);
        ledger.push({ caller, orders, rejected: outcome === 'rejected' || outcome === 400 });
        count(`${outcome} upstream`);
      }

      for (const [index, { error, text }] of replies.entries()) {
        const { kind, caller, path, body } = batch[index];
        const times = arrived.filter(({ id }) => id === first + index).length;
        const isRefused = error !== undefined && error !== 'outcome_unknown';
        expect(times, `${body} got ${text}`).toBe(isRefused ? 0 : 1);
        count(`${kind} ${isRefused ? 'refused' : 'sent'}`);
        count(isRefused ? `${JSON.parse(text).limit} refused` : `${api} sent`);
        if (kind === 'cancel') expect(isRefused, text).toBe(false);
        if (kind !== 'plain') continue;

        // The others in its batch may have held part of a total when it was checked.
        const rivals = batch
          .filter((other, place) => place !== index && other.kind !== 'cancel')
          .map((other) => ({ ...other, orders: read({ url: other.path, body: other.body }) }));
        const orders = read({ url: path, body });
        if (rivals.some((rival) => rival.kind !== 'plain')) continue;
        if (broken(caller, orders, [...before, ...rivals], WIDE_MARGIN).length > 0) continue;
        expect(isRefused, `${body} got ${text}`).toBe(false);
        count('well inside');
      }
    }
  } finally {
    await proxy.stop();
    upstream.requests.length = 0;
  }
}

test(
  'whatever arrives is within the limits, as the most lenient Coinbase would read it',
  TIMEOUT,
  async () => {
    const setUps = {
      advanced: await arrange({ kind: 'ed25519' }),
      exchange: await arrange({ kind: 'exchange' }),
      prime: await arrange({ kind: 'prime' }),
    };
    const counts = {};
    const count = (name) => (counts[name] = (counts[name] ?? 0) + 1);
    await fc.assert(
      fc.asyncProperty(scenarios, (scenario) => runScenario(scenario, setUps[scenario.api], count)),
      { ...runs(90), unbiased: true, endOnFailure: true },
    );

    // A proxy that refused everything would keep the promise too.
    const needed = [
      ...['advanced', 'exchange', 'prime', 'plain', 'varied', 'mangled', 'edit', 'cancel'].map(
        (name) => `${name} sent`,
      ),
      ...['plain', 'varied', 'mangled', 'edit', 'other'].map((kind) => `${kind} refused`),
      ...['products', 'sides', 'max_order_value', 'max_daily_value'].map((by) => `${by} refused`),
      ...['max_daily_buy_value', 'max_daily_sell_value'].map((by) => `${by} refused`),
      ...['max_price_deviation', 'max_orders_per_minute'].map((by) => `${by} refused`),
      ...['rejected', 400, 408, 499, 503, 'reset', 'noise'].map((outcome) => `${outcome} upstream`),
      'well inside',
    ];
    expect(needed.filter((name) => !(counts[name] >= 5))).toEqual([]);
  },
);
