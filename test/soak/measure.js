// Time per order and memory, in a stretch with no faults.
import { execFileSync } from 'node:child_process';

const SAMPLES = 5;
const MOST_GROWTH = { ms: 1.5, mb: 1.25 };

const median = (values) => Float64Array.from(values).sort()[values.length >> 1];
const residentMb = ({ child }) =>
  execFileSync('ps', ['-o', 'rss=', '-p', `${child.pid}`], { encoding: 'utf8' }) * 1024e-6;

/** One order at a time to the proxy that is never killed, so that no queue is in the figure. */
export async function measure([from, to], { plan, fleet, callers, ledger }) {
  plan.calm(from, to);
  const [times, memory] = [[], []];
  for (let id = from; id < to; id++) {
    const started = performance.now();
    await callers.act(plan.order(id));
    if (ledger.arrived[id]) times.push(performance.now() - started);
    if ((id - from) % Math.ceil((to - from) / SAMPLES) === 0) {
      memory.push(fleet.proxies.map(residentMb));
    }
  }
  const [mb, ...others] = fleet.proxies.map((_, index) => median(memory.map((row) => row[index])));
  return { size: ledger.size, ms: median(times) ?? NaN, mb, others };
}

export const describeMeasures = (measures) =>
  measures.map(
    ({ size, ms, mb, others }) =>
      `at ${size} in the ledger: ${ms.toFixed(2)} ms an order and ${Math.round(mb)} MB ` +
      `(the proxies that get killed: ${others.map(Math.round).join(' and ')} MB)`,
  );

export function judgeFlatness([early, late], findings) {
  findings.claim('flat', 'time per order and memory stay flat as the ledger grows tenfold');
  for (const [unit, most] of Object.entries(MOST_GROWTH)) {
    const growth = late[unit] / early[unit];
    if (!(growth <= most)) findings.fail('flat', `${unit} grew ${growth.toFixed(2)} times`);
  }
}
