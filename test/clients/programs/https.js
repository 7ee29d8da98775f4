// Usage: https.js ORDER. Like fetch.js, with an agent that keeps connections and pins its CAs.
import { once } from 'node:events';
import https from 'node:https';
import { json } from 'node:stream/consumers';
import { rootCertificates } from 'node:tls';

const agent = new https.Agent({ keepAlive: true, ca: [...rootCertificates] });

async function send(method, path, body) {
  const url = `https://api.coinbase.com/api/v3/brokerage${path}`;
  const [reply] = await once(https.request(url, { method, agent }).end(body), 'response');
  return json(reply);
}

const accounts = await send('GET', '/accounts?limit=5');
console.log(JSON.stringify([accounts, await send('POST', '/orders', process.argv[2])]));
