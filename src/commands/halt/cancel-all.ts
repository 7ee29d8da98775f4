import { setTimeout as sleep } from 'node:timers/promises';
import { LookupError, type QueryCoinbase } from '../../coinbase/internal-request.js';
import { PartialList, type OpenOrder, type OrderApi } from '../../orders/parsers/order.js';
import { loadConfig } from '../../config/config.js';
import type { Sources } from '../../config/reading/sources.js';
import { createInternalClient } from '../../upstream/internal-client.js';
import { ORDER_APIS } from '../../orders/parsers/apis.js';
import { Clock } from '../../upstream/clock.js';
import { Upstream } from '../../upstream/upstream.js';
import { NAME } from '../../version.js';

/** Only what reaches Coinbase, so that a bad callers file or limit cannot prevent a cancel. */
const SETTINGS =
  /^(?:COINBASE_|(?:HTTPS|NO)_PROXY|NODE_EXTRA|CB_PROXY_(?:IP_FAMILY|TIMEOUT|CLOCK_SYNC))/;
/** Under the lowest of the three APIs' rate limits. */
const BETWEEN_REQUESTS_MS = 70;
/** A cancel takes a moment to show, and so does an order that left just before the halt. */
const BETWEEN_ROUNDS_MS = 1000;
const ROUNDS_WITHOUT_PROGRESS = 5;
const MAX_ROUNDS = 100;

/** Cancels and lists until two lists in a row are whole and empty. Says whether they were. */
export async function cancelAll(sources: Sources): Promise<boolean> {
  const config = await loadConfig(
    { ...sources, only: SETTINGS },
    { overrides: { CB_PROXY_PORT: 0 } },
  );
  const { destination, network, settings } = config;
  const upstream = new Upstream(destination.rest, network);
  const clock = new Clock(upstream, destination.site.time);
  if (settings.CB_PROXY_CLOCK_SYNC) await clock.measure();
  const ask = paced(createInternalClient(config, upstream, clock, network.timeoutMs));
  const api = ORDER_APIS[settings.COINBASE_API];

  console.log(`Listing open orders at ${destination.rest.host}.`);
  let [last, stuck, wasEmpty] = [[] as OpenOrder[], 0, false];
  for (let round = 1; ; round++) {
    const { orders, fault } = await list(api, ask);
    const isEmpty = orders.length === 0 && !fault;
    if (isEmpty && wasEmpty) break;
    const ids = new Set(orders.map(({ id }) => id));
    stuck = isEmpty || last.some(({ id }) => !ids.has(id)) ? 0 : stuck + 1;
    if (stuck > ROUNDS_WITHOUT_PROGRESS || round > MAX_ROUNDS) return giveUp(orders, fault);
    [last, wasEmpty] = [orders, isEmpty];

    if (fault) console.log(`The list is not whole: ${fault}.`);
    if (orders.length > 0) {
      console.log(`Cancelling ${orders.length} open ${orders.length === 1 ? 'order' : 'orders'}.`);
    }
    await api.cancel(ask, orders);
    await sleep(BETWEEN_ROUNDS_MS);
  }
  console.log('No order is left open.');
  return true;
}

/** All that is asked here is safe to ask twice, so a 429 is waited out once. */
function paced(ask: QueryCoinbase): QueryCoinbase {
  return async (question) => {
    await sleep(BETWEEN_REQUESTS_MS);
    const reply = await ask(question);
    return reply.status === 429 ? sleep(BETWEEN_ROUNDS_MS).then(() => ask(question)) : reply;
  };
}

async function list(
  api: OrderApi,
  ask: QueryCoinbase,
): Promise<{ orders: OpenOrder[]; fault?: string }> {
  try {
    return { orders: await api.listOpen(ask) };
  } catch (error) {
    if (!(error instanceof LookupError)) throw error;
    return { orders: error instanceof PartialList ? error.orders : [], fault: error.message };
  }
}

function giveUp(orders: OpenOrder[], fault: string | undefined): false {
  for (const { id, product } of orders) console.error(`${NAME}: Still open: ${id} (${product})`);
  const unknown = fault ? `The orders could not all be listed (${fault}). ` : '';
  console.error(`${NAME}: ${unknown}Run this again, or cancel what is left on Coinbase's site.`);
  return false;
}
