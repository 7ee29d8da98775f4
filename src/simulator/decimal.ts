import Big from 'big.js';
import { z } from 'zod';

/**
 * Exact decimals, with settings that do not affect other users of big.js. Only a division is
 * rounded, to the 16 decimals that Coinbase shows. In JSON, a value is a plain decimal string.
 */
export const Decimal = Object.assign(Big(), { DP: 16, RM: Big.roundDown, NE: -1e6, PE: 1e6 });
export type Decimal = Big;

export const ZERO = Decimal(0);
export const ONE = Decimal(1);

/** Parses a decimal string that is not negative. */
export const Amount = z
  .string()
  .regex(/^\d{1,40}(?:\.\d{1,120})?$/)
  .transform((text) => Decimal(text));

export const min = (a: Decimal, b: Decimal): Decimal => (a.lt(b) ? a : b);
export const max = (a: Decimal, b: Decimal): Decimal => (a.gt(b) ? a : b);
export const sum = (values: Decimal[]): Decimal => values.reduce((a, b) => a.plus(b), ZERO);
export const roundDown = (value: Decimal, step: Decimal): Decimal => value.minus(value.mod(step));
export const isMultiple = (value: Decimal, step: Decimal): boolean => value.mod(step).eq(0);
