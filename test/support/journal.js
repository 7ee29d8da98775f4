import { tempDir } from './files.js';
import { makeMarket, order, PRIME } from './market.js';
import { send } from './client.js';
import { load, setUp } from './proxy.js';
import { openStore } from '../../src/store/open.js';
import { pino } from 'pino';

/** How each API takes an order for `size` BTC at 100 USD, and how it accepts and rejects one. */
export const ORDER_FORMATS = {
  advanced: {
    kind: 'es256',
    path: '/api/v3/brokerage/orders',
    body: (id, size = '1') => order(size, '100', { client_order_id: id }),
    accept: (id) => [200, { success: true, success_response: { order_id: id } }],
    reject: () => [200, { success: false, error_response: { error: 'INSUFFICIENT_FUND' } }],
    deduplicates: true,
  },
  exchange: {
    kind: 'exchange',
    path: '/orders',
    body: (id, size = '1') =>
      JSON.stringify({ client_oid: id, product_id: 'BTC-USD', side: 'buy', price: '100', size }),
    accept: (id) => [200, { id, status: 'pending' }],
    reject: () => [400, { message: 'Insufficient funds' }],
  },
  prime: {
    kind: 'prime',
    path: `${PRIME}/order`,
    body: (id, size = '1') =>
      JSON.stringify({
        client_order_id: id,
        product_id: 'BTC-USD',
        side: 'BUY',
        type: 'LIMIT',
        limit_price: '100',
        base_quantity: size,
      }),
    accept: (id) => [200, { order_id: id }],
    reject: () => [400, { message: 'insufficient balance' }],
  },
};

/**
 * A market that places orders, and lists the client id of each one in `placedIds`. Each function in
 * `script` handles one order in place of the usual acceptance.
 */
export function makeTradingMarket(format) {
  const market = makeMarket({ placedIds: [], script: [] });
  market.onOrder = (seen, response) => {
    const json = JSON.parse(seen.body);
    const id = json.client_order_id ?? json.clientOrderId ?? json.client_oid;
    const answer = ([status, body]) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    const place = () => {
      const earlier = format.deduplicates && id ? market.placedIds.indexOf(id) : -1;
      return format.accept(`order-${earlier < 0 ? market.placedIds.push(id) : earlier + 1}`);
    };
    const actions = {
      id,
      response,
      place,
      answer,
      accept: () => answer(place()),
      reject: () => answer(format.reject()),
      disconnect: () => seen.socket.resetAndDestroy(),
    };
    return (market.script.shift() ?? market.usually ?? actions.accept)(actions);
  };
  return market;
}

export async function readJournal(env) {
  const { state } = await load({ ...env });
  const store = await openStore(state, {
    log: pino({ enabled: false }),
    isReadOnly: true,
    timeoutMs: 10_000,
  });
  const records = [];
  for await (const { record } of store.journal.list({})) records.push(record);
  await store.close();
  return records;
}

/** A proxy with the journal on, in front of a trading market. */
export async function setUpJournal(api, env, using = setUp) {
  const format = ORDER_FORMATS[api];
  const market = makeTradingMarket(format);
  const settings = {
    CB_PROXY_STATE_DIR: tempDir(),
    CB_PROXY_JOURNAL: 'true',
    CB_PROXY_RATE_LIMIT: '0',
    ...env,
  };
  const started = await using({ kind: format.kind, handle: market.handle, env: settings });
  const journal = () => readJournal({ ...started.key.env, ...settings });
  return {
    ...started,
    format,
    settings,
    market,
    folder: settings.CB_PROXY_STATE_DIR,
    journal,
    outcomes: async () => (await journal()).map(({ outcome }) => outcome),
    place: (body, options, proxy = started.proxy) => send(proxy, format.path, { body, ...options }),
  };
}
