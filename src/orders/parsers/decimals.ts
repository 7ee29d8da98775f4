import Big from 'big.js';

/** Python prints a small number as 5e-06, Java as 5.0E-6 and bc as .000005. */
const DECIMAL = /^(?:\d{1,20}(?:\.\d{1,30})?|\.\d{1,30})(?:[eE][+-]?\d{1,3})?$/;
const TOO_LARGE = new Big('1e20');
const MAX_DECIMAL_PLACES = 30;

/** The digits are bounded, because the cost of exact arithmetic grows with their square. */
export function parseDecimal(value: unknown): Big | undefined {
  if (typeof value !== 'string' || !DECIMAL.test(value)) return undefined;
  const amount = new Big(value);
  return amount.lt(TOO_LARGE) && amount.round(MAX_DECIMAL_PLACES).eq(amount) ? amount : undefined;
}

export function highest(amounts: readonly Big[]): Big {
  return amounts.reduce((a, b) => (b.gt(a) ? b : a));
}

export function lowest(amounts: readonly Big[]): Big {
  return amounts.reduce((a, b) => (b.lt(a) ? b : a));
}

export function sum(amounts: readonly Big[]): Big {
  return amounts.reduce((a, b) => a.plus(b), new Big(0));
}

export function present(...amounts: (Big | undefined)[]): Big[] {
  return amounts.filter((amount) => amount !== undefined);
}
