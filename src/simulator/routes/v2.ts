// The part of the older API that ccxt reads its currencies and balances from.
import Big from 'big.js';
import { BASE_STEP, CURRENCIES, isFiat, priceAt, PRODUCTS, QUOTE_STEP } from '../products.js';
import type { Wallets } from '../wallets.js';
import type { Routes } from './route.js';

const currencies = Object.entries(CURRENCIES);

export const PUBLIC_V2_ROUTES: Routes = {
  'GET /time': () => ({ data: { iso: new Date(), epoch: Math.floor(Date.now() / 1000) } }),
  'GET /currencies': () => ({
    data: currencies
      .filter(([id]) => isFiat(id))
      .map(([id, name]) => ({ id, name, min_size: QUOTE_STEP })),
  }),
  'GET /currencies/crypto': () => ({
    data: currencies
      .filter(([code]) => !isFiat(code))
      .map(([code, name]) => ({ asset_id: code, code, name, type: 'crypto', min_size: BASE_STEP })),
  }),
  'GET /exchange-rates': () => {
    const rates = PRODUCTS.filter(({ quote }) => quote === 'USD').map(
      (product) => [product.base, Big(1).div(priceAt(product)).toFixed()] as const,
    );
    return { data: { currency: 'USD', rates: Object.fromEntries(rates) } };
  },
};

export const v2Routes = (wallets: Wallets): Routes => ({
  'GET /accounts': () => ({
    pagination: { next_uri: null },
    data: wallets.all.map(({ uuid, currency, balance }) => ({
      id: uuid,
      name: `${currency} demo wallet`,
      type: isFiat(currency) ? 'fiat' : 'wallet',
      currency: { code: currency, name: CURRENCIES[currency] },
      balance: { amount: balance.toFixed(), currency },
    })),
  }),
});
