import { tokensRequired } from '../config/callers.js';
import { loadConfig, type Config, type Purpose } from '../config/config.js';
import { readSettings, type Sources } from '../config/reading/sources.js';
import { Report } from '../config/report.js';
import { Secret } from '../config/secret.js';
import { startSimulator } from '../simulator/server.js';
import { serve } from './serve.js';
import { createDummyKey } from '../coinbase/dummy-key.js';

/** No setting that could name a real key or a real host is read. */
const DEMO_SETTINGS = /^(?:CB_PROXY_(?!IP_FAMILY).*|LOG_LEVEL|COINBASE_AUTH)$/;
/** Tunnels to other hosts need the way out too. */
const WITH_NETWORK = new RegExp(
  `${DEMO_SETTINGS.source}|^(?:HTTPS_PROXY|NO_PROXY|NODE_EXTRA_CA_CERTS)$`,
);

export interface RunningSimulation {
  readonly config: Config;
  /** Call this after the proxy has stopped. */
  readonly stop: () => Promise<void>;
}

export async function run(sources: Sources): Promise<number> {
  const { config, stop } = await startDemo(sources);
  return serve(config, (address) => console.log(banner(address, config))).finally(stop);
}

/** Starts the stand-in, and gives settings that lead to it with a throwaway key. */
export async function startDemo(
  sources: Sources,
  purpose: Purpose = {},
): Promise<RunningSimulation> {
  const given = await readSettings(sources, new Report());
  const { name, secret, publicKey } = createDummyKey(given.COINBASE_AUTH ?? 'cdp');
  const standIn = await startSimulator(publicKey ? { name, publicKey } : { name, secret });
  const tunnels = purpose.isPrivate ?? (given.CB_PROXY_INTERCEPT && given.CB_PROXY_TUNNEL_HOSTS);
  const overrides = {
    ...purpose.overrides,
    COINBASE_API_KEY: new Secret(name),
    COINBASE_API_SECRET: new Secret(secret),
    COINBASE_API_URL: standIn.url,
  };
  const only = tunnels ? WITH_NETWORK : DEMO_SETTINGS;
  const config = await loadConfig(
    { ...sources, only },
    { ...purpose, overrides, simulation: sources.isPaper ? 'paper' : 'demo' },
  );
  const stop = (): Promise<void> => Promise.resolve(void standIn.server.close());
  if (given.COINBASE_API === 'advanced') return { config, stop };
  const warning = `COINBASE_API is ${given.COINBASE_API}, but the demo only plays Advanced Trade.`;
  return { config: { ...config, warnings: [...config.warnings, warning] }, stop };
}

function banner(address: string, { settings, key, destination }: Config): string {
  const socket = settings.CB_PROXY_SOCKET;
  const origin = socket
    ? 'http://localhost'
    : address.replace('0.0.0.0', '127.0.0.1').replace('[::]', '[::1]');
  const curl = [
    'curl',
    socket && `--unix-socket '${socket}'`,
    tokensRequired(settings) && '-H "X-Proxy-Token: $CB_PROXY_TOKEN"',
    `${origin}/api/v3/brokerage`,
  ]
    .filter(Boolean)
    .join(' ');
  const order = JSON.stringify({
    client_order_id: 'demo-1',
    product_id: 'BTC-USD',
    side: 'BUY',
    order_configuration: { limit_limit_gtc: { base_size: '0.001', limit_price: '50000' } },
  });
  return `
This is a demo. The upstream is a local stand-in for Coinbase with made-up data.
It verifies every signature, made here with a throwaway ${key.signer.title}.

In another terminal, try:

  ${curl}/accounts
  ${curl}/products/BTC-USD/ticker
  ${curl}/orders -d '${order}'
  ${curl}/orders/historical/batch

The feed is at ${origin.replace('http', 'ws')}/ws. Asked directly, with no signature, the
stand-in at ${destination.rest.origin} answers 401. Press Ctrl-C to stop.
`;
}
