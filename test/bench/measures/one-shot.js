import { setTimeout as sleep } from 'node:timers/promises';
import { rootCertificates } from 'node:tls';
import { runCurl } from '../load.js';
import { scaled } from '../options.js';
import { certificate, saveFile, startProxy, upstream } from '../processes.js';
import { record } from '../results.js';
import { interleave, ratios } from '../rounds.js';

/** A proxy is idle only before its first call, so each round after the wait needs its own. */
const PROXIES = scaled(5);
const IDLE_MS = 60_000;
const PATH = '/api/v3/brokerage/accounts';

async function compare(row, viaProxy, direct, rounds) {
  const times = await interleave({ viaProxy, direct }, (run, round) => run(round), rounds);
  record('curl', row, 'Proxy (ms)', times.viaProxy);
  record('curl', row, 'Ratio to direct', ratios(times.viaProxy, times.direct));
}

export async function measureOneShot() {
  const origin = `https://127.0.0.1:${upstream.delayed}`;
  const env = {
    COINBASE_API_URL: origin,
    NODE_EXTRA_CA_CERTS: certificate.file,
    CB_PROXY_INTERCEPT: 'true',
  };
  const proxies = [];
  while (proxies.length < PROXIES) proxies.push(await startProxy('es256', env));
  const address = (round) => `http://127.0.0.1:${proxies[round % PROXIES].port}`;

  // curl takes long to read a whole bundle, so both sides of a pair get bundles of the same size.
  const bundle = await (await fetch(`${address(0)}/_proxy/ca.pem`)).text();
  const tunnelCa = saveFile(/^.*?END CERTIFICATE-----/s.exec(bundle)[0]);
  const tunnelBundle = saveFile(bundle);
  const directBundle = saveFile([certificate.cert, ...rootCertificates].join('\n'));

  const baseUrl = (calls) => (round) => runCurl(address(round) + PATH, { calls });
  const direct = (options) => () =>
    runCurl(`${origin}${PATH}?unsigned`, { cacert: certificate.file, ...options });
  // The host is only named to the proxy, which sends the request to the loopback upstream.
  const tunnel = (cacert) => (round) =>
    runCurl(`https://api.coinbase.com${PATH}`, { proxy: address(round), cacert });

  await sleep(1000);
  const rounds = 5 * PROXIES;
  await compare('Base URL', baseUrl(1), direct(), rounds);
  await compare('Tunnel, one CA', tunnel(tunnelCa), direct(), rounds);
  await compare(
    'Tunnel, CA bundle',
    tunnel(tunnelBundle),
    direct({ cacert: directBundle }),
    rounds,
  );

  for (const round of proxies.keys()) await baseUrl(8)(round);
  await sleep(scaled(IDLE_MS));
  await compare('After idling', baseUrl(1), direct(), PROXIES);
  await compare('Then eight at once', baseUrl(8), direct({ calls: 8 }), PROXIES);
}
