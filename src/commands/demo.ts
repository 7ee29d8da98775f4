import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { tokensRequired } from '../config/callers.js';
import { loadConfig, type Config } from '../config/config.js';
import { Report } from '../config/report.js';
import { Secret } from '../config/secret.js';
import { readSettings, type Sources } from '../config/sources.js';
import { startStandIn } from '../demo/stand-in.js';
import type { DemoKey } from '../demo/verify.js';
import { serve } from './serve.js';

/** No setting that could name a real key or a real host is read. */
const DEMO_SETTINGS = /^(?:CB_PROXY_.*|LOG_LEVEL|COINBASE_AUTH)$/;

export async function run(given: Sources): Promise<number> {
  const sources = { ...given, only: DEMO_SETTINGS };
  const legacy = readSettings(sources, new Report()).COINBASE_AUTH === 'legacy';
  const { key, secret } = legacy ? legacyKey() : cdpKey();
  const standIn = await startStandIn(key);
  const config = loadConfig(sources, {
    COINBASE_API_KEY: new Secret(key.name),
    COINBASE_API_SECRET: new Secret(secret),
    COINBASE_API_URL: standIn.url,
  });
  return serve(config, (address) => console.log(banner(address, config)));
}

function legacyKey(): { key: DemoKey; secret: string } {
  const secret = randomBytes(16).toString('hex');
  return { key: { name: randomBytes(8).toString('hex'), secret }, secret };
}

function cdpKey(): { key: DemoKey; secret: string } {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const secret = privateKey.export({ format: 'pem', type: 'sec1' }).toString();
  return { key: { name: 'organizations/demo/apiKeys/throwaway', publicKey }, secret };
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
