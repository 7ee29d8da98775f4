import { setTimeout as sleep } from 'node:timers/promises';
import { rootCertificates } from 'node:tls';
import { oneShot } from '../load.js';
import { certificate, saveFile, startProduct, upstream } from '../rig.js';
import { interleave, report, stopAll } from '../rounds.js';

const PROXIES = 5;
const PATH = '/api/v3/brokerage/accounts';

export async function measureOneShot() {
  const origin = `https://127.0.0.1:${upstream.distant}`;
  const env = {
    COINBASE_API_URL: origin,
    NODE_EXTRA_CA_CERTS: certificate.file,
    CB_PROXY_INTERCEPT: 'true',
  };
  const proxies = [];
  while (proxies.length < PROXIES) proxies.push(await startProduct('es256', env));
  const address = (round) => `http://127.0.0.1:${proxies[round % PROXIES].port}`;

  // curl takes long to read a whole bundle, so each pair is given bundles of the same size.
  const bundle = await (await fetch(`${address(0)}/_proxy/ca.pem`)).text();
  const tunnelCas = [/^.*?END CERTIFICATE-----/s.exec(bundle)[0], bundle].map(saveFile);
  const directCas = [
    certificate.file,
    saveFile([certificate.cert, ...rootCertificates].join('\n')),
  ];

  const baseUrl = (round, count) => oneShot(address(round) + PATH, { count });
  const direct = (_, count, cacert = directCas[0]) =>
    oneShot(`${origin}${PATH}?unsigned`, { count, cacert });
  const tunnel = (round, cacert) =>
    oneShot(`https://api.coinbase.com${PATH}`, { proxy: address(round), cacert });
  const pair = { 'base URL': baseUrl, direct };
  const ratios = [
    ['base URL', 'direct'],
    ['tunnel', 'direct'],
    ['tunnel, all roots', 'direct, all roots'],
  ];
  const show = async (title, subjects, count, rounds) =>
    report(title, await interleave(subjects, (run, round) => run(round, count), rounds), {
      digits: 1,
      ratios,
    });

  await sleep(1000);
  const all = {
    ...pair,
    tunnel: (round) => tunnel(round, tunnelCas[0]),
    'tunnel, all roots': (round) => tunnel(round, tunnelCas[1]),
    'direct, all roots': (round) => direct(round, 1, directCas[1]),
  };
  await show('One-shot curl, TLS, 20 ms round trip (ms)', all, 1, 5 * PROXIES);
  for (const round of proxies.keys()) await baseUrl(round, 8);
  await sleep(60_000);
  await show('The same after 60 s idle (ms)', pair, 1, PROXIES);
  await show('The slowest of eight at once, after that idle time (ms)', pair, 8, PROXIES);
  stopAll(proxies);
}
