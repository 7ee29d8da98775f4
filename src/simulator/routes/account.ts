import type { Orders } from '../orders.js';
import { FEE_RATE, isFiat } from '../products.js';
import type { Wallet } from '../wallets.js';
import { found, type Routes } from './route.js';

export function accountRoutes(orders: Orders): Routes {
  const { all } = orders.wallets;

  function describe({ uuid, currency, balance }: Wallet): object {
    const held = orders.held(currency);
    return {
      uuid,
      name: `${currency} demo wallet`,
      currency,
      type: isFiat(currency) ? 'ACCOUNT_TYPE_FIAT' : 'ACCOUNT_TYPE_CRYPTO',
      available_balance: { value: balance.minus(held).toFixed(), currency },
      hold: { value: held.toFixed(), currency },
      active: true,
      ready: true,
    };
  }

  return {
    'GET /accounts': () => ({
      accounts: all.map(describe),
      has_next: false,
      cursor: '',
      size: all.length,
    }),
    'GET /accounts/{id}': ({ id }) => {
      const wallet = all.find(({ uuid }) => uuid === id);
      return { account: describe(found(wallet, 'account')) };
    },
    'GET /key_permissions': () => ({
      can_view: true,
      can_trade: true,
      can_transfer: false,
      portfolio_type: 'DEFAULT',
    }),
    'GET /transaction_summary': () => ({
      total_volume: 0,
      total_fees: 0,
      fee_tier: { pricing_tier: 'Demo', maker_fee_rate: FEE_RATE, taker_fee_rate: FEE_RATE },
    }),
  };
}
