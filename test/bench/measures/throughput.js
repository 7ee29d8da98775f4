import { CONNECTIONS, drinkFeed, hammer, REQUESTS } from '../load.js';
import { hasNginx } from '../nginx.js';
import { FEED_MESSAGES, startNginx, startPeer, startProduct } from '../rig.js';
import { interleave, report, stopAll } from '../rounds.js';

export async function measureThroughput() {
  const programs = {
    product: await startProduct('legacy'),
    stock: await startPeer('stock'),
    bare: await startPeer('bare'),
    ...(hasNginx && { nginx: await startNginx() }),
    'product, ES256': await startProduct('es256'),
  };
  const ratios = ['stock', 'bare', 'nginx'].map((peer) => ['product', peer]);
  for (const method of ['GET', 'POST']) {
    // Many short turns, because a shared machine's speed drifts within seconds.
    const run = ({ port }) => hammer(port, REQUESTS[method], { seconds: 0.5 });
    await interleave(programs, run, 5);
    const title = `${method} requests a second, ${CONNECTIONS} connections, HMAC unless named`;
    report(title, await interleave(programs, run, 15), { ratios });
  }
  if (!hasNginx) console.log('  (nginx with njs is not installed)');
  stopAll(programs);
}

export async function measureFeed() {
  const programs = { product: await startProduct('es256'), relay: await startPeer('relay') };
  const run = ({ port }) => drinkFeed(port, FEED_MESSAGES);
  await interleave(programs, run, 1);
  report('Feed messages a second', await interleave(programs, run, 5), {
    ratios: [['product', 'relay']],
  });
  stopAll(programs);
}
