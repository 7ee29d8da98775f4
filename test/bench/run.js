// Usage: npm run bench [-- NAME...]. docs/performance.md has the method.
import { cpus } from 'node:os';
import { totals } from './load.js';
import { measureLatency, measureLimits } from './measures/latency.js';
import { measureMemory } from './measures/memory.js';
import { measureOneShot } from './measures/one-shot.js';
import { measureStart } from './measures/start.js';
import { measureFeed, measureThroughput } from './measures/throughput.js';
import { signatureCounts } from './rig.js';

const MEASURES = {
  'one-shot': measureOneShot,
  latency: measureLatency,
  limits: measureLimits,
  throughput: measureThroughput,
  feed: measureFeed,
  start: measureStart,
  memory: measureMemory,
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(MEASURES);
if (!chosen.every((name) => name in MEASURES)) {
  console.error(`Choose among: ${Object.keys(MEASURES).join(', ')}`);
  process.exit(2);
}
console.log(
  `Node ${process.version}, ${cpus().length} x ${cpus()[0].model}. Medians, with the range in brackets.`,
);
for (const name of chosen) await MEASURES[name]();

const { verified, invalid } = await signatureCounts();
console.log(
  `\n${totals.requests} requests, ${totals.failures} failed. Sampled signatures: ${verified} valid, ${invalid} invalid.`,
);
process.exit(totals.failures + invalid > 0 ? 1 : 0);
