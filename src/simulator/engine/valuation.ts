import { sum, ZERO, type Decimal } from '../decimal.js';
import type { AccountState, Wallet } from '../storage/records.js';
import { isDollar, usdPriceOf, type Account } from './account.js';
import type { MarketData } from './market-data.js';

export const hasChanged = (wallet: Wallet): boolean => !wallet.balance.eq(wallet.openingBalance);

/** Updates and saves the prices of some wallets. A wallet keeps its last price if the market has none. */
export async function refreshPrices(
  account: Account,
  marketData: MarketData,
  isWanted: (wallet: Wallet) => boolean,
): Promise<void> {
  for (const wallet of account.state.wallets.filter(isWanted)) {
    if (isDollar(wallet.currency)) continue;
    const usd = await lookUpUsdPrice(marketData, wallet.currency).catch(() => undefined);
    if (!usd) continue;
    wallet.price = { usd, time: Date.now() };
    account.storage.save(account.state, [], []);
  }
}

/** A currency such as EUR has no product against USD, so it is priced by way of bitcoin. */
async function lookUpUsdPrice(data: MarketData, currency: string): Promise<Decimal | undefined> {
  const direct = await data.lastPrice(`${currency}-USD`);
  if (direct) return direct;
  const bitcoin = await data.lastPrice(`BTC-${currency}`);
  return bitcoin && (await data.lastPrice('BTC-USD'))?.div(bitcoin);
}

/** The value of an amount in the wallet's currency, or zero if its price is unknown. */
export const inUsd = (wallet: Wallet, amount: Decimal): Decimal =>
  amount.times(usdPriceOf(wallet) ?? ZERO);

/**
 * How much more the account is worth than its opening balances are, both at the last known prices.
 * Returns undefined if a price that matters is unknown.
 */
export function profitAgainstHolding({ wallets }: AccountState): Decimal | undefined {
  const changed = wallets.filter(hasChanged);
  if (!changed.every(usdPriceOf)) return undefined;
  return sum(changed.map((wallet) => inUsd(wallet, wallet.balance.minus(wallet.openingBalance))));
}
