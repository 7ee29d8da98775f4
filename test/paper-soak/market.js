// Drives the scripted market: a random walk at a fixed message rate, with regular outages.
const PRODUCT = 'BTC-USD';
const TICK_MS = 50;
const OUTAGE_EVERY_MS = 30_000;

const OUTAGES = [
  (market) => market.disconnect(),
  (market) => market.skipSequence(),
  (market) => {
    market.disconnect();
    market.refusesFeeds = true;
    setTimeout(() => (market.refusesFeeds = false), 3000);
  },
  (market) => {
    market.isSilent = true;
    setTimeout(() => (market.isSilent = false), 7000);
  },
];

export function driveMarket(market, messagesPerSecond, random) {
  const driver = { price: 60_000, messages: 0, outages: 0, isTrading: true, hasOutages: true };
  const startedAt = performance.now();

  function sendOne() {
    // The pull towards 60000 keeps the account funded on both sides for any length of run.
    driver.price += Math.round((random() - 0.5) * 8 + (60_000 - driver.price) / 2000);
    const event_time = new Date().toISOString();
    const size = (0.0001 + random() * 0.003).toFixed(8);
    if (driver.isTrading && driver.messages % 2 === 0) {
      market.setPrice(PRODUCT, driver.price);
      market.trade(PRODUCT, driver.price, size);
    } else {
      const update = {
        side: 'bid',
        event_time,
        price_level: `${driver.price}`,
        new_quantity: size,
      };
      market.publish('level2', PRODUCT, { type: 'update', product_id: PRODUCT, updates: [update] });
    }
    driver.messages++;
  }

  const timers = [
    setInterval(() => {
      const due = ((performance.now() - startedAt) / 1000) * messagesPerSecond;
      while (driver.messages < due) sendOne();
    }, TICK_MS),
    setInterval(() => {
      if (driver.hasOutages) OUTAGES[driver.outages++ % OUTAGES.length](market);
    }, OUTAGE_EVERY_MS),
  ];
  return Object.assign(driver, { stop: () => timers.forEach(clearInterval) });
}
