import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { connect, hammer, REQUESTS } from '../load.js';
import { startProduct, upstream } from '../rig.js';
import { report } from '../rounds.js';

const dockerfile = readFileSync(new URL('../../../Dockerfile', import.meta.url), 'utf8');
const flags = JSON.parse(/^ENTRYPOINT (.*)/m.exec(dockerfile)[1]).filter((word) =>
  word.startsWith('--'),
);
const MINUTES = Number(process.env.MEMORY_MINUTES ?? 3);

export async function measureMemory() {
  const product = await startProduct(
    'es256',
    { COINBASE_WS_URL: `ws://127.0.0.1:${upstream.feed}/steady` },
    { flags },
  );
  const ws = new WebSocket(`ws://127.0.0.1:${product.port}/ws`);
  await once(ws, 'open');
  ws.send('{"type":"subscribe","channel":"ticker","product_ids":["BTC-USD"]}');
  const { ask, close } = await connect(product.port);

  const results = {};
  let due = performance.now();
  for (let minute = 1; minute <= MINUTES; minute++) {
    const samples = (results[`minute ${minute}`] = []);
    for (let count = 1; count <= 1800; count++) {
      await sleep(Math.max(0, (due += 1000 / 30) - performance.now()));
      await ask(count % 2 ? REQUESTS.GET : REQUESTS.POST);
      if (count % 150 === 0) samples.push(product.residentMb());
    }
  }
  close();
  await hammer(product.port, REQUESTS.POST, { requests: 30_000 });
  results['after 30,000 more at full speed'] = [product.residentMb()];
  report(
    `Resident memory at 30 requests a second with a feed open, ${flags.join(' ')} (MB)`,
    results,
  );
  ws.terminate();
  product.stop();
}
