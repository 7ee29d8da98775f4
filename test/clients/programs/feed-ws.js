// Prints the first ticker message, using the ws package.
import WebSocket from 'ws';

const feed = new WebSocket('wss://advanced-trade-ws.coinbase.com');
feed.on('open', () => {
  feed.send(JSON.stringify({ type: 'subscribe', channel: 'ticker', product_ids: ['BTC-USD'] }));
});
feed.on('message', (data) => {
  if (feed.readyState !== WebSocket.OPEN || JSON.parse(data).channel !== 'ticker') return;
  console.log(`${data}`);
  feed.close();
});
