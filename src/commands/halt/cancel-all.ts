import { setTimeout as sleep } from 'node:timers/promises';
import type { Sources } from '../../config/reading/sources.js';
import { NAME } from '../../version.js';
import { connectToCoinbase, type CoinbaseClient } from '../coinbase-client.js';
import { waitForWritesInFlight } from './running-proxy.js';
import { Sweeper, type SweepResult } from './sweep.js';

/** A cancel takes a moment to show in the lists, and so does a new order. */
const BETWEEN_SWEEPS_MS = 1000;
/** An order can move from one list to another during a sweep, so one empty sweep proves little. */
const EMPTY_SWEEPS_NEEDED = 2;
const MAX_SWEEPS_WITHOUT_PROGRESS = 5;
const MAX_SWEEPS = 100;

/** Cancels every open order, and returns true if none is left. Throws a ConfigError. */
export async function cancelAll(sources: Sources): Promise<boolean> {
  const client = await connectToCoinbase(sources);
  return cancelOpenOrders(client, waitForWritesInFlight(sources));
}

/**
 * The first cancels do not wait for `writesInFlight`. The last sweep always starts after it,
 * because an order that was sent just before the halt can open at any time until then.
 */
export async function cancelOpenOrders(
  client: CoinbaseClient,
  writesInFlight: ReturnType<typeof waitForWritesInFlight>,
): Promise<boolean> {
  console.log(`Listing open orders at ${client.host}.`);
  const sweeper = new Sweeper(client);
  let previous: SweepResult = { found: new Map() };
  let emptySweeps = 0;
  let sweepsWithoutProgress = 0;

  for (let count = 1; emptySweeps < EMPTY_SWEEPS_NEEDED; count++) {
    if (emptySweeps > 0) await writesInFlight;
    if (count > 1) await sleep(BETWEEN_SWEEPS_MS);
    const current = await sweeper.sweep();
    const isEmpty = current.found.size === 0 && !current.listFailure;
    const someAreGone = [...previous.found.keys()].some((id) => !current.found.has(id));
    emptySweeps = isEmpty ? emptySweeps + 1 : 0;
    sweepsWithoutProgress = isEmpty || someAreGone ? 0 : sweepsWithoutProgress + 1;
    if (sweepsWithoutProgress >= MAX_SWEEPS_WITHOUT_PROGRESS || count >= MAX_SWEEPS) {
      printWhatIsLeft(current);
      return false;
    }
    previous = current;
  }

  const writes = await writesInFlight;
  if (writes === 'unconfirmed') {
    console.error(
      `${NAME}: No order is open now, but the proxy did not confirm that it has stopped sending orders. Run this again.`,
    );
    return false;
  }
  console.log('No order is left open.');
  if (writes === 'no_proxy') {
    console.log(
      'No proxy could be asked about orders in flight. If one was trading, run this again in a minute.',
    );
  }
  return true;
}

function printWhatIsLeft({ found, listFailure }: SweepResult): void {
  for (const { id, product } of found.values()) {
    console.error(`${NAME}: Still open: ${id} (${product})`);
  }
  const cause = listFailure ? `The orders could not all be listed: ${listFailure} ` : '';
  console.error(`${NAME}: ${cause}Run this again, or cancel what is left on Coinbase's site.`);
}
