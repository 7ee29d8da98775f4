import type Big from 'big.js';
import { isRecord } from '../../json/parse.js';
import { parseDecimal } from './decimals.js';
import { PRODUCT_ID } from '../../coinbase/products.js';
import { CannotValueError, type Size } from './order.js';

export const camelCase = (name: string): string =>
  name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

/** Coinbase reads null and "" as absent. */
export const isAbsent = (value: unknown): boolean =>
  value === undefined || value === null || value === '';

export function missing(name: string): never {
  throw new CannotValueError(`The order cannot be valued without ${name}. Add it.`);
}

/**
 * Reads one object of a request, by snake_case name. It refuses a field that is not listed, because
 * that field might change the order's value.
 */
export class Fields {
  readonly #values = new Map<string, unknown>();

  constructor(json: unknown, place: string, listed: readonly string[]) {
    if (!isRecord(json)) throw new CannotValueError(`Send ${place} as a JSON object.`);
    for (const [key, value] of Object.entries(json)) {
      const name = listed.find((name) => key === name || key === camelCase(name));
      if (name === undefined) {
        // The message is logged, and a key with digits in it might be a token.
        const shown = /^[A-Za-z_]{1,32}$/.test(key) ? ` (${key})` : '';
        throw new CannotValueError(
          `An unknown field${shown} in ${place} cannot be valued. Check its spelling or remove it.`,
        );
      }
      if (this.#values.has(name)) {
        throw new CannotValueError(`The field ${name} is given in both spellings. Remove one.`);
      }
      this.#values.set(name, value);
    }
  }

  get(name: string): unknown {
    const value = this.#values.get(name);
    return isAbsent(value) ? undefined : value;
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  text(name: string, pattern: RegExp, expects: string): string | undefined {
    const value = this.get(name);
    if (value === undefined || (typeof value === 'string' && pattern.test(value))) return value;
    throw new CannotValueError(`The field ${name} must be ${expects}.`);
  }

  oneOf<const T extends string | boolean>(name: string, values: readonly T[]): T | undefined {
    const value = this.get(name);
    const found = values.find((known) => known === value);
    if (found === value) return found;
    const choices = values.map((known) => JSON.stringify(known)).join(' or ');
    throw new CannotValueError(`The field ${name} must be ${choices}.`);
  }

  flag(name: string): boolean {
    return this.oneOf(name, [true, false]) ?? false;
  }

  amount(name: string): Big | undefined {
    if (!this.has(name)) return undefined;
    const amount = parseDecimal(this.get(name));
    if (!amount) {
      throw new CannotValueError(
        `The field ${name} must be a decimal such as "0.5", with no sign, space or separator, and with at most 20 digits before the point and 30 after it.`,
      );
    }
    if (amount.eq(0)) {
      throw new CannotValueError(`The field ${name} must be above zero, or left out.`);
    }
    return amount;
  }

  product(): string {
    const id = this.text('product_id', PRODUCT_ID, 'a product id such as "BTC-USD"');
    return id?.toUpperCase() ?? missing('product_id');
  }

  size(baseName: string, quoteName: string, { allowBoth = false } = {}): Size {
    const [base, quote] = [this.amount(baseName), this.amount(quoteName)];
    if (!base && !quote) missing(`${baseName} or ${quoteName}`);
    if (base && quote && !allowBoth) {
      throw new CannotValueError(`The order has both ${baseName} and ${quoteName}. Remove one.`);
    }
    return { base, quote };
  }
}
