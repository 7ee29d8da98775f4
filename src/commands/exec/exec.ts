import { randomBytes } from 'node:crypto';
import { loadConfig } from '../../config/config.js';
import type { Sources } from '../../config/reading/sources.js';
import { Secret } from '../../config/secret.js';
import { openLog } from '../../log.js';
import { startProxy } from '../../proxy/start.js';
import { NAME } from '../../version.js';
import { exitCodeFor, runChild } from './child.js';
import { childEnvironment } from './environment.js';
import { withTrustBundle } from './trust.js';

const UNUSED =
  "the program made no request to Coinbase through the proxy. ccxt, Java, and fetch on older Nodes ignore HTTPS_PROXY: make the variable CB_PROXY_URL such a client's base URL.";

/** Runs a program with a private proxy for as long as it lives. */
export async function run(sources: Sources, command: string[], demo: boolean): Promise<number> {
  const token = randomBytes(24).toString('hex');
  const load: (
    ...args: Parameters<typeof loadConfig>
  ) => ReturnType<typeof loadConfig> = async (...args) =>
    demo ? (await (await import('../demo.js')).startDemo(...args)).config : loadConfig(...args);
  const config = await load(sources, {
    isPrivate: true,
    overrides: {
      CB_PROXY_HOST: '127.0.0.1',
      CB_PROXY_PORT: 0,
      CB_PROXY_SOCKET: undefined,
      CB_PROXY_TOKEN: new Secret(token),
      CB_PROXY_TOKEN_FILE: undefined,
      CB_PROXY_CALLERS_FILE: undefined,
    },
  });
  config.callers = config.callers.map((caller) => ({ ...caller, name: 'exec' }));

  const level = config.settings.LOG_LEVEL;
  const { log, flush } = openLog(level === 'info' ? 'warn' : level, process.stderr);
  for (const warning of config.warnings) log.warn(warning);
  const proxy = await startProxy(config, log);

  try {
    const ending = await withTrustBundle(proxy.ca ?? '', sources.environment, (bundle) =>
      runChild(
        command,
        childEnvironment(sources, config, { address: proxy.address, token, bundle }),
      ),
    );
    if (ending.started && !proxy.wasUsed()) console.error(`${NAME}: ${UNUSED}`);
    await proxy.stop();
    await flush();
    return exitCodeFor(ending);
  } catch (error) {
    await proxy.stop();
    throw error;
  }
}
