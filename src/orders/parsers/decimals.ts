import Big from 'big.js';

/** The length is bounded because the cost of multiplying grows with its square. */
export const PLAIN_DECIMAL = /^\d{1,20}(?:\.\d{1,30})?$/;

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
