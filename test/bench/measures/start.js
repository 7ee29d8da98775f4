import { connect, REQUESTS } from '../load.js';
import { execTrue, startProduct } from '../rig.js';
import { interleave, report } from '../rounds.js';

/** BASELINE names the dist/cli.js of another build, such as the last release. */
const { BASELINE } = process.env;

async function firstAnswer(cli) {
  const { port, stop } = await startProduct('es256', {}, { cli });
  const { ask, close } = await connect(port);
  await ask(REQUESTS.GET);
  close();
  stop();
}

export async function measureStart() {
  const subjects = {
    serve: () => firstAnswer(),
    exec: execTrue,
    ...(BASELINE && { baseline: () => firstAnswer(BASELINE) }),
  };
  async function time(run) {
    const start = performance.now();
    await run();
    return performance.now() - start;
  }
  const ratios = [
    ['exec', 'serve'],
    ['serve', 'baseline'],
  ];
  report(
    'Start to first answer, or all of exec -- true (ms)',
    await interleave(subjects, time, 9),
    { ratios },
  );
}
