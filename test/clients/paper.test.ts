import { expect, onTestFinished, test } from 'vitest';
import { startWatchfulMarket } from '../simulator/support.js';
import { exec, program } from './support.js';

test('unedited ccxt takes orders through their whole life on paper', async () => {
  const market = await startWatchfulMarket();
  const timer = setInterval(() => {
    market.trade('BTC-USD', '59899', '0.01');
    market.setPrice('BTC-USD', 60_000);
  }, 300);
  onTestFinished(() => clearInterval(timer));

  const bot = [process.execPath, program('ccxt-paper.js')];
  const { code, stdout, stderr } = await exec(['--paper'], bot, market.env);
  expect(code, stderr).toBe(0);
  const results = JSON.parse(stdout);
  expect(results).toMatchObject({
    bestAsk: [60_001, 1],
    ticker: { symbol: 'BTC/USD', ask: 60_001 },
    candles: [expect.any(Array)],
    restBook: { bids: [[59_999, 1], expect.any(Array), expect.any(Array)] },
    fees: { maker: 0.005, taker: 0.009 },
    bought: { status: 'closed', type: 'market', average: 60_001, fee: { cost: '9' } },
    open: [{ status: 'open', price: 50_000, amount: 0.02, postOnly: false }],
    filled: { status: 'closed', filled: 0.04, average: 59_900, fee: { cost: '11.98' } },
    cancelled: { status: 'canceled', triggerPrice: 40_000 },
    tooLarge: 'InsufficientFunds',
    missing: expect.stringContaining('order with this orderID was not found'),
    total: { USD: 6583.02, USDC: 10_000 },
    positions: [{ currency: 'USD' }, { currency: 'USDC' }, { currency: 'BTC' }],
  });
  expect(results.trades, 'watched trades').toBeGreaterThan(0);
  expect(results.watched.at(-1), 'the last fill on the feed').toBe(0.04);
  expect(results.myTrades.map(({ takerOrMaker }) => takerOrMaker).join()).toBe(
    'taker,maker,maker,maker,maker',
  );
  expect(stderr).toMatch(/PAPER.*Orders: +3 \(0 open\).*Fills: +5/s);
}, 90_000);
