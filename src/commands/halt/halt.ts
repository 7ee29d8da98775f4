import { pino } from 'pino';
import { readSettings, type Sources } from '../../config/reading/sources.js';
import { ConfigError, Report } from '../../config/report.js';
import { findStateLocation } from '../../config/state-location.js';
import { openStore } from '../../store/open.js';
import { StoreError } from '../../store/store.js';
import { NAME } from '../../version.js';

/** Reads only where the state is kept, so that no fault in the other settings can prevent a halt. */
async function setHalted(sources: Sources, halted: boolean): Promise<string> {
  const report = new Report();
  const settings = readSettings(
    { ...sources, only: /^CB_PROXY_(?:STATE_DIR|REDIS_)|^NODE_EXTRA/ },
    report,
  );
  const state = report.resultOrThrow(await findStateLocation(settings, sources, report));
  const store = await openStore(state, { log: pino({ enabled: false }) });
  await store.setHalted(halted).finally(() => store.close());
  return store.location;
}

/** Returns the exit code. */
function complain(what: string, error: unknown): number {
  if (!(error instanceof StoreError || error instanceof ConfigError)) throw error;
  console.error(`${NAME}: ${what}: ${error.message.replace(/\.?$/, '.')}`);
  return error instanceof ConfigError ? 2 : 1;
}

export async function halt(sources: Sources, cancel: boolean): Promise<number> {
  let code = 0;
  try {
    const place = await setHalted(sources, true);
    console.log(
      `Halted. Every proxy that uses ${place} now refuses all writes but cancels and previews.`,
    );
  } catch (error) {
    // Cancelling is all the more urgent then.
    code = complain('The halt was not stored, so proxies may still send orders', error);
  }
  const isClear = !cancel || (await (await import('./cancel-all.js')).cancelAll(sources));
  return isClear ? code : 1;
}

export async function resume(sources: Sources): Promise<number> {
  try {
    console.log(
      `Resumed. Every proxy that uses ${await setHalted(sources, false)} takes orders again.`,
    );
    return 0;
  } catch (error) {
    return complain('The halt was not lifted', error);
  }
}
