// The part of the older API that ccxt reads its balances from.
import type { Account } from '../../engine/account.js';
import { isFiat } from '../../markets/market.js';
import { found, type Routes } from '../../routing.js';
import type { Wallet } from '../../storage/records.js';

const describeWallet = ({ id, currency, balance, createdAt, updatedAt }: Wallet): object => ({
  id,
  name: `${currency} Wallet`,
  primary: true,
  type: isFiat(currency) ? 'fiat' : 'wallet',
  currency: { code: currency, name: currency },
  balance: { amount: balance, currency },
  created_at: new Date(createdAt),
  updated_at: new Date(updatedAt),
  resource: 'account',
  resource_path: `/v2/accounts/${id}`,
});

export const v2Routes = (account: Account): Routes => ({
  'GET /accounts': () => ({
    pagination: { next_uri: null, next_starting_after: null },
    data: account.state.wallets.map(describeWallet),
  }),
  'GET /accounts/{id}': ({ id }) => {
    const wallet = account.state.wallets.find((each) => each.id === id || each.currency === id);
    return { data: describeWallet(found(wallet, 'account')) };
  },
});
