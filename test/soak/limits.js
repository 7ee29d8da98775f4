// The order limits of a run, sized to its number of orders, in the form that the callers file takes.
export const MAX_ORDER_VALUE = 150;

/** These are percentages of all orders. */
export const CALLER_SHARES = {
  unlimited: 43,
  buyOnly: 18,
  smallOrders: 18,
  dailyBudget: 8,
  sideBudgets: 10,
  perMinute: 3,
};
/** These callers' budgets are in dollars only. */
export const DOLLAR_CALLERS = ['dailyBudget', 'sideBudgets'];

/** Each of these currencies has one shared budget that runs out. `share` is a part of its demand. */
const SCARCE_BUDGETS = {
  EUR: { limit: 'max_daily_value', share: 0.25 },
  GBP: { limit: 'max_daily_value', share: 0.44 },
  CHF: { limit: 'max_daily_buy_value', share: 0.2 },
  CAD: { limit: 'max_daily_sell_value', share: 0.26 },
};
export const SCARCE_CURRENCIES = Object.keys(SCARCE_BUDGETS);
export const SCARCE_SHARE = 0.12;

const CURRENCIES = ['USD', ...SCARCE_CURRENCIES];
const MEAN_VALUE = 55;

const inAllCurrencies = (amountOf) =>
  CURRENCIES.map((currency) => `${Math.round(amountOf(currency))} ${currency}`).join(', ');

/** A budget of this size never runs out. */
export const ampleBudget = (count) => 2 * count * MAX_ORDER_VALUE;

export function limitsFor(count) {
  const demand = (share) => count * share * MEAN_VALUE;
  // The budgets run out at different times, so that there are several races for the last of one.
  const sharedBudget = (limit) =>
    inAllCurrencies((currency) => {
      const scarce = SCARCE_BUDGETS[currency];
      if (scarce?.limit !== limit) return ampleBudget(count);
      return demand(SCARCE_SHARE / SCARCE_CURRENCIES.length) * scarce.share;
    });
  const ownBudget = (caller, share) =>
    `${Math.round(demand(CALLER_SHARES[caller] / 100) * share)} USD`;
  return {
    shared: {
      products: ['ETH-USD', 'SOL-USD', ...CURRENCIES.map((currency) => `BTC-${currency}`)],
      sides: ['BUY', 'SELL'],
      max_order_value: inAllCurrencies(() => MAX_ORDER_VALUE),
      max_daily_value: sharedBudget('max_daily_value'),
      max_daily_buy_value: sharedBudget('max_daily_buy_value'),
      max_daily_sell_value: sharedBudget('max_daily_sell_value'),
      max_price_deviation: '5%',
    },
    callers: {
      unlimited: undefined,
      buyOnly: { sides: ['BUY'] },
      smallOrders: { max_order_value: inAllCurrencies(() => 95), max_price_deviation: '3%' },
      dailyBudget: {
        products: ['BTC-USD', 'SOL-USD'],
        max_daily_value: ownBudget('dailyBudget', 0.35),
      },
      // The buys run out first, and the sells must then go on.
      sideBudgets: {
        max_daily_buy_value: ownBudget('sideBudgets', 0.18),
        max_daily_sell_value: ownBudget('sideBudgets', 0.19),
      },
      // This is low enough to be reached on a slow machine too.
      perMinute: { max_orders_per_minute: 25 },
    },
  };
}
