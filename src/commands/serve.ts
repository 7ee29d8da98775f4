import { setTimeout as sleep } from 'node:timers/promises';
import { tokensRequired } from '../config/callers.js';
import { loadConfig, type Config } from '../config/config.js';
import type { Sources } from '../config/reading/sources.js';
import { describeLimits } from '../orders/limits/sets.js';
import { openLog } from '../log.js';
import { startProxy } from '../proxy/start.js';

/** Under `npm start`, one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_MS = 100;

export async function run(sources: Sources): Promise<number> {
  return serve(await loadConfig(sources));
}

/** Runs the proxy until a signal stops it. */
export async function serve(
  config: Config,
  onListening?: (address: string) => void,
): Promise<number> {
  const { settings } = config;
  const { log, flush } = openLog(settings.LOG_LEVEL);
  const stopSignal = firstStopSignal();
  const proxy = await startProxy(config, log);
  process.on('SIGHUP', proxy.reload);

  onListening?.(proxy.address);
  for (const warning of config.warnings) log.warn(warning);
  log.info(
    {
      address: proxy.address,
      access: settings.CB_PROXY_ACCESS,
      api: settings.COINBASE_API,
      upstream: config.destination.rest.origin,
      key: config.key.signer.title,
      callers: tokensRequired(settings) ? config.callers.length : 'anonymous',
      rate_limit: settings.CB_PROXY_RATE_LIMIT || 'off',
      limits: config.limits && describeLimits(config.limits),
      state: proxy.statePlace,
    },
    'listening',
  );

  if (await proxy.isHalted()) log.warn('Trading is halted. To lift that, run the resume command.');

  const signal = await stopSignal;
  const delay = signal === 'SIGTERM' ? settings.CB_PROXY_SHUTDOWN_DELAY : 0;
  log.info({ signal, delay_s: delay }, 'stopping');
  await sleep(delay * 1000);
  await proxy.stop();
  log.info('stopped');
  await flush();
  return 0;
}

/** Resolves at the first SIGTERM or SIGINT. A second one ends the process at once. */
function firstStopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    let first: { signal: NodeJS.Signals; at: number } | undefined;
    const onSignal = (signal: NodeJS.Signals): void => {
      const at = performance.now();
      const isEcho = signal === 'SIGINT' && first?.signal === signal && at - first.at < ECHO_MS;
      if (first && !isEcho) process.exit(1);
      first ??= { signal, at };
      resolve(signal);
    };
    process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  });
}
