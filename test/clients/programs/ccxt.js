// Usage: ccxt.js [base-url]. Trades through ccxt's unified calls, and prints their results.
import ccxt from 'ccxt';

const { CB_PROXY_URL, COINBASE_API_KEY, COINBASE_API_SECRET } = process.env;
const coinbase = new ccxt.pro.coinbase({ apiKey: COINBASE_API_KEY, secret: COINBASE_API_SECRET });
if (process.argv[2] === 'base-url') {
  coinbase.urls.api = { rest: CB_PROXY_URL, ws: CB_PROXY_URL.replace('http', 'ws') };
  await coinbase.loadHttpProxyAgent();
}

const symbols = Object.keys(await coinbase.loadMarkets());
const { total } = await coinbase.fetchBalance();
const { id } = await coinbase.createOrder('BTC/USD', 'limit', 'buy', 0.001, 1000);
const open = await coinbase.fetchOrder(id);
await coinbase.cancelOrder(id);
const cancelled = await coinbase.fetchOrder(id);
const ticker = await coinbase.watchTicker('BTC/USD');
await coinbase.close();
console.log(JSON.stringify({ symbols, total, open, cancelled, ticker }));
