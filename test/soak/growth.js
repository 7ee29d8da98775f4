// Measures the time per order and the memory, in a period with no faults.
import { MAX_ATTEMPTS } from './plan.js';

const MEMORY_SAMPLES = 5;
const MAX_GROWTH = { ms: 1.5, liveMb: 1.25, residentMb: 1.25 };

const median = (values) => Float64Array.from(values).sort()[values.length >> 1];

/** Garbage is collected first, because its amount depends on when V8 last ran, and not on a leak. */
async function memoryOf({ child }) {
  const report = child.waitForOutput(/memory in use: (\d+) live, (\d+) resident/);
  child.signal('SIGUSR2');
  const [, live, resident] = await report;
  return { liveMb: live / 1e6, residentMb: resident / 1e6 };
}

/** Sends one order at a time to the proxy that is never killed, so that no queue is in the figure. */
export async function measure([from, to], { plan, cluster, clients, ledger }) {
  plan.makePlain(from, to);
  const times = [];
  const memory = [];
  for (let id = from; id < to; id++) {
    const started = performance.now();
    await clients.act(id);
    if (ledger.arrivedAt[id * MAX_ATTEMPTS]) times.push(performance.now() - started);
    if ((id - from) % Math.ceil((to - from) / MEMORY_SAMPLES) === 0) {
      memory.push(await memoryOf(cluster.proxies[0]));
    }
  }
  return {
    size: ledger.size,
    ms: median(times) ?? NaN,
    liveMb: median(memory.map(({ liveMb }) => liveMb)),
    residentMb: median(memory.map(({ residentMb }) => residentMb)),
  };
}

export const describeMeasurement = ({ size, ms, liveMb, residentMb }) =>
  `with ${size} in the ledger: ${ms.toFixed(2)} ms per order, ` +
  `${liveMb.toFixed(1)} MB of live objects and ${Math.round(residentMb)} MB resident`;

export function checkGrowth([early, late], checks) {
  checks.add('flat', 'time per order and memory stay flat as the ledger grows tenfold');
  for (const [unit, max] of Object.entries(MAX_GROWTH)) {
    const growth = late[unit] / early[unit];
    if (!(growth <= max)) checks.fail('flat', `${unit} grew ${growth.toFixed(2)} times`);
  }
}
