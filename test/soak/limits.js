// The limits of a run, sized to its number of orders, in the form that the callers file takes.
export const SCARCE = ['EUR', 'GBP', 'CHF', 'CAD'];
export const DOLLAR_PRODUCTS = ['BTC-USD', 'ETH-USD', 'SOL-USD'];
export const MOST_PER_ORDER = 150;

/** Percentages of all orders. */
export const CALLER_SHARES = { free: 50, buyer: 20, careful: 19, thrifty: 8, hasty: 3 };
export const SCARCE_SHARE = 0.12;
const MEAN_VALUE = 55;

const amounts = (currencies, amountOf) =>
  currencies.map((currency, index) => `${Math.round(amountOf(index))} ${currency}`).join(', ');

export function limitsFor(count) {
  const currencies = ['USD', ...SCARCE];
  const demand = (share) => count * share * MEAN_VALUE;
  // Each runs out at another time, so that there are several races for the last of a budget.
  const scarce = amounts(SCARCE, (i) => demand(SCARCE_SHARE / SCARCE.length) * (0.2 + 0.08 * i));
  return {
    shared: {
      products: [...DOLLAR_PRODUCTS, ...SCARCE.map((currency) => `BTC-${currency}`)],
      sides: ['BUY', 'SELL'],
      max_order_value: amounts(currencies, () => MOST_PER_ORDER),
      // Dollars never run out, since the last measurement needs orders that are sent.
      max_daily_value: `${count * MOST_PER_ORDER} USD, ${scarce}`,
      max_price_deviation: '5%',
      max_orders_per_minute: 100_000,
    },
    callers: {
      free: undefined,
      buyer: { sides: ['BUY'] },
      careful: { max_order_value: amounts(currencies, () => 95), max_price_deviation: '3%' },
      thrifty: {
        products: ['BTC-USD', 'SOL-USD'],
        max_daily_value: amounts(['USD'], () => demand(CALLER_SHARES.thrifty / 100) * 0.35),
      },
      hasty: { max_orders_per_minute: Math.min(200, Math.floor(count / 100)) },
    },
  };
}
