// Sends orders through real proxy processes under faults, and checks what reaches the upstream.
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { soak } from './soak.js';

const STORES = ['sqlite', 'redis'];
/** With fewer, a rare fault may never be drawn. */
const LEAST_PER_STORE = 5000;
/** In a shorter run, the first measurement is of a process that is still warming up. */
const FLATNESS_FROM = 200_000;
const USAGE = `Usage: run.js [--orders N] [--seed S] [--store sqlite|redis]
N is at least ${LEAST_PER_STORE} for each store, and S is a whole number below 2^32.`;

function readOptions() {
  const text = { type: 'string' };
  const { values } = parseArgs({ options: { orders: text, seed: text, store: text } });
  const stores = STORES.filter((store) => store === (values.store ?? store));
  const [orders, seed] = [Number(values.orders ?? 1e6), Number(values.seed ?? randomInt(2 ** 32))];
  if (stores.length === 0) throw new Error('Unknown store.');
  if (!Number.isInteger(orders) || orders < LEAST_PER_STORE * stores.length) {
    throw new Error('Bad number of orders.');
  }
  if (seed >>> 0 !== seed) throw new Error('Bad seed.');
  return { stores, orders, seed };
}

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(`${error.message}\n${USAGE}`);
  process.exit(2);
}
const { stores, orders, seed } = options;
const tally = { passed: 0, failed: 0 };

function report(claim, problem) {
  tally[problem ? 'failed' : 'passed']++;
  console.log(problem ? `  FAIL ${claim}: ${problem}` : `  ok   ${claim}`);
}

function end(problem) {
  if (problem) report('the run comes to its end', problem);
  console.log(`\n${tally.passed} passed, ${tally.failed} failed`);
  process.exit(tally.failed > 0 ? 1 : 0);
}

process.on('uncaughtException', (error) => end(error.stack));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => end(signal));
const allowedMs = 180_000 + orders * 10;
setTimeout(end, allowedMs, `still going after ${Math.round(allowedMs / 1000)} s`);

for (const [index, store] of stores.entries()) {
  const count = Math.floor((orders + index) / stores.length);
  console.log(`\n${store}: ${count} orders (--store ${store} --orders ${count} --seed ${seed})`);
  await soak({ store, count, seed, isLong: orders >= FLATNESS_FROM }, report);
}
end();
