// Prints the size of a reply that it reads slowly. Its own agent asks for "Connection: close".
import { once } from 'node:events';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';

const url = 'https://api.coinbase.com/api/v3/brokerage/products';
const [reply] = await once(https.get(url, { agent: new https.Agent() }), 'response');
let size = 0;
for await (const data of reply) {
  size += data.length;
  await sleep(2);
}
console.log(`${size}`);
