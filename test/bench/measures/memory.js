import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { connect, REQUESTS, sendAtFullSpeed, SUBSCRIPTION } from '../load.js';
import { options, scaled } from '../options.js';
import { startProxy, upstream } from '../processes.js';
import { record } from '../results.js';

const REQUESTS_PER_SECOND = 30;
const SAMPLE_EVERY = scaled(150);
const BURST_REQUESTS = 30_000;

/** The proxy runs with the Node flags that the image gives it. */
function flagsOfImage() {
  const dockerfile = readFileSync(new URL('../../../Dockerfile', import.meta.url), 'utf8');
  const entrypoint = JSON.parse(/^ENTRYPOINT (.*)/m.exec(dockerfile)[1]);
  return entrypoint.filter((word) => word.startsWith('--'));
}

export async function measureMemory() {
  const env = { COINBASE_WS_URL: `ws://127.0.0.1:${upstream.feed}/steady` };
  const proxy = await startProxy('es256', env, { flags: flagsOfImage() });
  const ws = new WebSocket(`ws://127.0.0.1:${proxy.port}/ws`);
  await once(ws, 'open');
  ws.send(SUBSCRIPTION);
  const { send, close } = await connect(proxy.port);

  let due = performance.now();
  for (let minute = 1; minute <= scaled(options.minutes); minute++) {
    const samples = [];
    for (let count = 1; count <= scaled(60 * REQUESTS_PER_SECOND); count++) {
      await sleep(Math.max(0, (due += 1000 / REQUESTS_PER_SECOND) - performance.now()));
      await send(count % 2 ? REQUESTS.get() : REQUESTS.order());
      if (count % SAMPLE_EVERY === 0) samples.push(proxy.residentMb());
    }
    record('other', `Memory in minute ${minute} (MB)`, 'Figure', samples);
  }
  close();
  await sendAtFullSpeed(proxy.port, REQUESTS.order, { requests: scaled(BURST_REQUESTS) });
  record('other', 'Memory after a burst (MB)', 'Figure', [proxy.residentMb()]);
  ws.terminate();
}
