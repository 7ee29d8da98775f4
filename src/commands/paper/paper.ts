import type { Purpose } from '../../config/config.js';
import type { Sources } from '../../config/reading/sources.js';
import { startDemo, type RunningSimulation } from '../demo.js';
import { serve } from '../serve.js';

export async function run(sources: Sources, reset: boolean): Promise<number> {
  if (reset) throw new Error('There is no stored paper account to reset yet.');
  const { config, stop } = await startPaper(sources);
  return serve(config).finally(stop);
}

/** Until the live market is connected, this trades on made-up prices and stores nothing. */
export function startPaper(sources: Sources, purpose: Purpose = {}): Promise<RunningSimulation> {
  return startDemo({ ...sources, isPaper: true }, purpose);
}
