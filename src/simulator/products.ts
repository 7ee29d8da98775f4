import Big from 'big.js';

export interface Product {
  id: string;
  base: string;
  quote: string;
  /** The price that it drifts around. */
  usual: number;
}

export const CURRENCIES: Record<string, string> = {
  USD: 'US Dollar',
  EUR: 'Euro',
  USDC: 'USDC',
  BTC: 'Bitcoin',
  ETH: 'Ethereum',
  SOL: 'Solana',
};
export const isFiat = (currency: string): boolean => currency === 'USD' || currency === 'EUR';

export const PRODUCTS: Product[] = Object.entries({
  'BTC-USD': 60_000,
  'ETH-USD': 3000,
  'SOL-USD': 150,
  'BTC-USDC': 60_000,
  'BTC-EUR': 55_000,
}).map(([id, usual]) => {
  const [base = '', quote = ''] = id.split('-');
  return { id, base, quote, usual };
});

export const BASE_STEP = '0.00000001';
export const QUOTE_STEP = '0.01';
export const MIN_VALUE = '1';
/** One rate for makers and takers, so that a hold is exactly what a fill costs. */
export const FEE_RATE = '0.006';

export const productOf = (id: unknown): Product | undefined =>
  PRODUCTS.find((product) => product.id === id);

/** A function of the time alone, so that candles agree with tickers and no history is kept. */
export function priceAt({ base, usual }: Product, ms = Date.now()): Big {
  const wave = (pace: number): number => Math.sin(ms / pace + base.charCodeAt(0));
  return Big(usual * (1 + 0.001 * wave(20_000) + 0.003 * wave(7_000_000))).round(2);
}

export function spread(product: Product): { bid: Big; ask: Big } {
  const price = priceAt(product);
  return { bid: price.minus(QUOTE_STEP), ask: price.plus(QUOTE_STEP) };
}

export function bestPrices(product: Product): { best_bid: string; best_ask: string } {
  const { bid, ask } = spread(product);
  return { best_bid: bid.toFixed(2), best_ask: ask.toFixed(2) };
}

export function lastTrade(product: Product): object {
  const time = new Date();
  const price = priceAt(product, +time).toFixed(2);
  return { trade_id: `${+time}`, product_id: product.id, price, size: '0.01', side: 'BUY', time };
}
