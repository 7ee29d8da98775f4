// Usage: npm run bench [-- one-shot throughput latency feed memory]. docs/performance.md has the method.
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { cdpSigner, legacySigner } from '../../dist/coinbase/signers.js';
import { connect, CONNECTIONS, drinkFeed, hammer, oneShot, REQUESTS, totals } from './load.js';
import { hasNginx } from './nginx.js';
import {
  caFile,
  FEED_MESSAGES,
  keys,
  signatureCounts,
  startNginx,
  startPeer,
  startProduct,
  upstream,
} from './rig.js';

const ROUNDS = 5;
const quantile = (values, q) =>
  values.toSorted((a, b) => a - b)[Math.floor(q * (values.length - 1))];
const median = (values) => quantile(values, 0.5);
const stopAll = (programs) => Object.values(programs).forEach((program) => program.stop?.());
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));

/** Measures each subject once a round, starting each round with the next one. */
async function interleave(subjects, measure, rounds = ROUNDS) {
  const names = Object.keys(subjects);
  const results = mapValues(subjects, () => []);
  for (let round = 0; round < rounds; round++) {
    for (const index of names.keys()) {
      const name = names[(index + round) % names.length];
      results[name].push(await measure(subjects[name], round));
    }
  }
  return results;
}

/** Prints each subject's median and range, and the product's median as a multiple of it. */
function report(title, results, digits = 0) {
  console.log(`\n${title}`);
  for (const [name, values] of Object.entries(results)) {
    const [low, middle, high] = [0, 0.5, 1].map((q) => quantile(values, q).toFixed(digits));
    const ratio =
      results.product && !name.startsWith('product')
        ? `product / ${name} = ${(median(results.product) / median(values)).toFixed(2)}`
        : '';
    console.log(
      `  ${name.padEnd(18)}${middle.padStart(8)}  ${`(${low} to ${high})`.padEnd(22)}${ratio}`.trimEnd(),
    );
  }
}

const MEASURES = {
  async 'one-shot'() {
    const origin = `https://127.0.0.1:${upstream.distant}`;
    const proxies = [];
    while (proxies.length < ROUNDS) {
      proxies.push(
        await startProduct('es256', { COINBASE_API_URL: origin, NODE_EXTRA_CA_CERTS: caFile }),
      );
    }
    const clients = {
      product: (round) =>
        oneShot(`http://127.0.0.1:${proxies[round % ROUNDS].port}/api/v3/brokerage/accounts`),
      direct: () => oneShot(`${origin}/api/v3/brokerage/accounts?unsigned`, '--cacert', caFile),
    };
    await sleep(1000);
    report(
      'One-shot curl, TLS, 20 ms round trip (ms)',
      await interleave(clients, (run, round) => run(round), 5 * ROUNDS),
      1,
    );
    await sleep(60_000);
    report(
      'The same after 60 s idle (ms)',
      await interleave(clients, (run, round) => run(round)),
      1,
    );
    stopAll(proxies);
  },

  async throughput() {
    const programs = {
      product: await startProduct('legacy'),
      stock: await startPeer('stock'),
      bare: await startPeer('bare'),
      ...(hasNginx && { nginx: await startNginx() }),
      'product, ES256': await startProduct('es256'),
      'product, Ed25519': await startProduct('ed25519'),
    };
    for (const method of ['GET', 'POST']) {
      // Many short turns, because a shared machine's speed drifts within seconds.
      const run = ({ port }) => hammer(port, REQUESTS[method], { seconds: 1 });
      await interleave(programs, run, 3);
      report(
        `${method} requests a second, ${CONNECTIONS} connections, HMAC unless named`,
        await interleave(programs, run, 5 * ROUNDS),
      );
    }
    if (!hasNginx) console.log('  (nginx with njs is not installed)');
    stopAll(programs);

    const signers = {
      HMAC: legacySigner(keys.legacy.name, keys.legacy.secret),
      ES256: cdpSigner(keys.es256.name, keys.es256.privateKey),
      Ed25519: cdpSigner(keys.ed25519.name, keys.ed25519.privateKey),
    };
    const request = {
      method: 'GET',
      host: 'localhost',
      path: '/api/v3/brokerage/accounts',
      query: '',
      body: Buffer.alloc(0),
    };
    const cost = (signer) => {
      const start = performance.now();
      for (let count = 0; count < 5000; count++) signer.headers(request, 1700000000);
      return (performance.now() - start) / 5;
    };
    report('The signature alone (microseconds)', await interleave(signers, cost), 1);
  },

  async latency() {
    const programs = {
      direct: { port: upstream.plain },
      product: await startProduct('legacy'),
      stock: await startPeer('stock'),
      bare: await startPeer('bare'),
    };
    for (const [name, program] of Object.entries(programs)) {
      program.request = name === 'direct' ? REQUESTS.unsigned : REQUESTS.GET;
      await hammer(program.port, program.request, { requests: 10_000 });
      program.connection = await connect(program.port);
    }
    // The programs take turns, so each gets 30 requests a second and none overlaps another.
    const slotMs = 1000 / 30 / Object.keys(programs).length;
    let due = performance.now();
    async function timeOne({ connection, request }) {
      await sleep(Math.max(0, (due += slotMs) - performance.now()));
      const start = performance.now();
      await connection.ask(request);
      return performance.now() - start;
    }
    const rounds = [];
    while (rounds.length < ROUNDS) rounds.push(await interleave(programs, timeOne, 600));
    for (const [title, q] of [
      ['median', 0.5],
      ['p99', 0.99],
    ]) {
      const added = (name) => [
        name,
        rounds.map((round) => quantile(round[name], q) - quantile(round.direct, q)),
      ];
      report(
        `Added latency at 30 requests a second, ${title} (ms)`,
        Object.fromEntries(['product', 'stock', 'bare'].map(added)),
        2,
      );
    }
    for (const { connection } of Object.values(programs)) connection.close();
    stopAll(programs);
  },

  async feed() {
    const programs = { product: await startProduct('es256'), relay: await startPeer('relay') };
    const run = ({ port }) => drinkFeed(port, FEED_MESSAGES);
    await interleave(programs, run, 1);
    report('Feed messages a second', await interleave(programs, run));
    stopAll(programs);
  },

  async memory() {
    const results = {
      'at the start': [],
      'after 10,000': [],
      'after 50,000': [],
      'after 100,000': [],
      'highest seen': [],
    };
    for (let round = 0; round < ROUNDS; round++) {
      const product = await startProduct('es256');
      const samples = [product.residentMb()];
      for (let batch = 0; batch < 20; batch++) {
        await hammer(product.port, batch % 2 ? REQUESTS.POST : REQUESTS.GET, { requests: 5000 });
        samples.push(product.residentMb());
      }
      const readings = [samples[0], samples[2], samples[10], samples[20], Math.max(...samples)];
      Object.values(results).forEach((list, index) => list.push(readings[index]));
      product.stop();
    }
    report('Resident memory of the product under load, by requests served (MB)', results);
  },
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
