import { pino } from 'pino';
import { findKeeping } from '../../config/keeping.js';
import { Report } from '../../config/report.js';
import { readSettings, type Sources } from '../../config/sources.js';
import { openStore } from '../../store/open.js';
import { StoreError } from '../../store/store.js';
import { NAME } from '../../version.js';

/** Reads only where the state is kept, so that no fault in the other settings can prevent a halt. */
async function setHalted(sources: Sources, halted: boolean): Promise<boolean> {
  const report = new Report();
  const settings = readSettings(
    { ...sources, only: /^CB_PROXY_(?:STATE_DIR|REDIS_)|^NODE_EXTRA/ },
    report,
  );
  const keeping = report.settle(findKeeping(settings, sources, report));
  const store = await openStore(keeping, '', pino({ enabled: false }));
  try {
    await store.setHalted(halted);
    console.log(
      halted
        ? `Halted. Every proxy that uses ${store.place} now refuses all writes but cancels and previews.`
        : `Resumed. Every proxy that uses ${store.place} takes orders again.`,
    );
    return true;
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    console.error(
      `${NAME}: The halt was not ${halted ? 'stored, so proxies may still send orders' : 'lifted'}: ${error.message}.`,
    );
    return false;
  } finally {
    await store.close();
  }
}

export async function halt(sources: Sources, cancel: boolean): Promise<number> {
  const isStored = await setHalted(sources, true);
  const noneLeft = !cancel || (await (await import('./cancel-all.js')).cancelAll(sources));
  return isStored && noneLeft ? 0 : 1;
}

export async function resume(sources: Sources): Promise<number> {
  return (await setHalted(sources, false)) ? 0 : 1;
}
