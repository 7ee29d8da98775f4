// Usage: fetch.js ORDER. Prints the accounts, then the reply to the order.
const base = 'https://api.coinbase.com/api/v3/brokerage';
const accounts = await (await fetch(`${base}/accounts?limit=5`)).json();
const placed = await fetch(`${base}/orders`, { method: 'POST', body: process.argv[2] });
console.log(JSON.stringify([accounts, await placed.json()]));
