// Takes orders through their whole life with ccxt's unified calls, and prints what each step gave.
// It knows nothing of the proxy. The test prints a trade through each resting price.
import ccxt from 'ccxt';

const SYMBOL = 'BTC/USD';
const { COINBASE_API_KEY: apiKey, COINBASE_API_SECRET: secret } = process.env;
const coinbase = new ccxt.pro.coinbase({ apiKey, secret });
const nameOfError = (error) => error.constructor.name;

async function watchUntilClosed(id) {
  const filled = new Set();
  for (;;) {
    const order = (await coinbase.watchOrders()).find((each) => each.id === id);
    if (order?.filled) filled.add(order.filled);
    if (order?.status === 'closed') return [...filled];
  }
}

await coinbase.loadMarkets();
const book = await coinbase.watchOrderBook(SYMBOL);
const results = {
  bestAsk: book.asks[0],
  ticker: await coinbase.watchTicker(SYMBOL),
  trades: (await coinbase.watchTrades(SYMBOL)).length,
  candles: await coinbase.fetchOHLCV(SYMBOL, '5m'),
  restBook: await coinbase.fetchOrderBook(SYMBOL),
  fees: (await coinbase.fetchTradingFees())[SYMBOL],
};

const bought = await coinbase.createMarketBuyOrderWithCost(SYMBOL, 1009);
results.bought = await coinbase.fetchOrder(bought.id);

await coinbase.watchOrders();
const resting = await coinbase.createOrder(SYMBOL, 'limit', 'buy', 0.02, 50_000);
results.open = await coinbase.fetchOpenOrders(SYMBOL);
const watching = watchUntilClosed(resting.id);
await coinbase.editOrder(resting.id, SYMBOL, 'limit', 'buy', 0.04, 59_900);
results.watched = await watching;
results.filled = await coinbase.fetchOrder(resting.id);
results.myTrades = await coinbase.fetchMyTrades(SYMBOL);

const trigger = { stopLossPrice: 40_000 };
const stop = await coinbase.createOrder(SYMBOL, 'limit', 'sell', 0.01, 39_000, trigger);
await coinbase.cancelOrder(stop.id);
results.cancelled = await coinbase.fetchOrder(stop.id);

results.tooLarge = await coinbase.createOrder(SYMBOL, 'limit', 'buy', 5, 50_000).catch(nameOfError);
results.missing = await coinbase.fetchOrder('no-such-order').catch(({ message }) => message);
results.total = (await coinbase.fetchBalance()).total;
const [portfolio] = await coinbase.fetchPortfolios();
results.positions = await coinbase.fetchPortfolioDetails(portfolio.id);
await coinbase.close();
console.log(JSON.stringify(results));
