// Measures the time per order and the memory, in a period with no faults.
import { execFileSync } from 'node:child_process';
import { MAX_ATTEMPTS } from './plan.js';

const MEMORY_SAMPLES = 5;
const MAX_GROWTH = { ms: 1.5, mb: 1.25 };

const median = (values) => Float64Array.from(values).sort()[values.length >> 1];

function residentMbOf(proxies) {
  const pids = proxies.map(({ child }) => child.pid);
  const output = execFileSync('ps', ['-o', 'pid=,rss=', '-p', pids.join()], { encoding: 'utf8' });
  const rows = output.trim().split('\n');
  const kilobytes = new Map(rows.map((row) => row.trim().split(/ +/).map(Number)));
  return pids.map((pid) => kilobytes.get(pid) * 1024e-6);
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
      memory.push(residentMbOf(cluster.proxies));
    }
  }
  const [mb, ...others] = cluster.proxies.map((_, at) => median(memory.map((row) => row[at])));
  return { size: ledger.size, ms: median(times) ?? NaN, mb, others };
}

export const describeMeasurement = ({ size, ms, mb, others }) =>
  `with ${size} in the ledger: ${ms.toFixed(2)} ms per order and ${Math.round(mb)} MB ` +
  `(the proxies that get killed: ${others.map(Math.round).join(' and ')} MB)`;

export function checkGrowth([early, late], checks) {
  checks.add('flat', 'time per order and memory stay flat as the ledger grows tenfold');
  for (const [unit, max] of Object.entries(MAX_GROWTH)) {
    const growth = late[unit] / early[unit];
    if (!(growth <= max)) checks.fail('flat', `${unit} grew ${growth.toFixed(2)} times`);
  }
}
