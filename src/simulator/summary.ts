import { Decimal } from './decimal.js';
import { heldBy } from './engine/account.js';
import { hasChanged, profitAgainstHolding } from './engine/valuation.js';
import type { AccountState, Order } from './storage/records.js';

export interface Summary {
  text: string;
  json: object;
}

/** Describes an account for its owner: orders, fills, fees, balances, and profit or loss. */
export function summarize(state: AccountState, openOrders: Order[]): Summary {
  const { wallets, orderCount, fillCount } = state;
  const openedAt = new Date(state.createdAt).toISOString();
  const profit = profitAgainstHolding(state)?.round(2, Decimal.roundHalfUp).toFixed(2);
  const priceTimes = wallets.filter(hasChanged).flatMap(({ price }) => price?.time ?? []);
  const pricedAt = priceTimes.length > 0 ? new Date(Math.min(...priceTimes)).toISOString() : null;
  const fees = wallets
    .filter(({ feesPaid }) => feesPaid.gt(0))
    .map(({ currency, feesPaid }) => ({ currency, amount: feesPaid }));
  const balances = wallets.map(({ currency, balance, openingBalance }) => ({
    currency,
    balance,
    hold: heldBy(openOrders, currency),
    opening_balance: openingBalance,
  }));

  const show = (amount: Decimal, currency: string): string =>
    `${amount.round(8, Decimal.roundHalfUp).toString()} ${currency}`;
  const feeTexts = fees.map(({ amount, currency }) => show(amount, currency));
  const balanceTexts = balances.map(({ currency, balance, hold }) =>
    [show(balance, currency), ...(hold.gt(0) ? [`(${show(hold, 'on hold')})`] : [])].join(' '),
  );
  const result = profit
    ? `${profit} USD against holding the starting balances${pricedAt ? `, at prices of ${pricedAt}` : ''}`
    : 'unknown, because a currency has no price in USD yet';

  return {
    text: [
      `Paper account, opened ${openedAt}`,
      `  Orders:          ${orderCount} (${openOrders.length} open)`,
      `  Fills:           ${fillCount}`,
      `  Fees:            ${feeTexts.join(', ') || 'none'}`,
      `  Balances:        ${balanceTexts.join(', ')}`,
      `  Profit or loss:  ${result}`,
    ].join('\n'),
    json: {
      opened_at: openedAt,
      orders: orderCount,
      open_orders: openOrders.length,
      fills: fillCount,
      fees,
      balances,
      profit_usd: profit ?? null,
      priced_at: pricedAt,
    },
  };
}
