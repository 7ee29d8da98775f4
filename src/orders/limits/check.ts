import Big from 'big.js';
import { present, sum } from '../parsers/decimals.js';
import type { Order, Product } from '../parsers/order.js';
import type { Limits } from '../../config/limits.js';
import { deviationNeedsPrice, findDeviation } from './deviation.js';
import { exitValue, legValue, opposite, valueNeedsPrice, type Market } from './value.js';

export interface Refusal {
  readonly limit: keyof Limits;
  readonly message: string;
}

/** `value` is what the order and its exit add to the day. It is there when a value limit is set. */
export interface Approval {
  readonly value?: Big;
}

export type Verdict = { readonly refusal: Refusal } | Approval;

const VALUE_LIMITS = ['max_order_value', 'max_daily_value'] as const;

const limitsValue = (limits: Limits): boolean => VALUE_LIMITS.some((name) => limits[name]);

function notAllowed(limit: keyof Limits, fact: string, allowed: readonly string[]): Refusal {
  const choice = allowed.length > 0 ? `only ${allowed.join(', ')}` : 'none';
  return { limit, message: `${fact}, and the limit ${limit} allows ${choice}.` };
}

/** The limits that need no look-up. */
export function checkProductAndSide(
  order: Order,
  { products, sides }: Limits,
): Refusal | undefined {
  if (products && !products.includes(order.product)) {
    return notAllowed('products', `The order is for ${order.product}`, products);
  }
  if (sides && !sides.includes(order.side)) {
    return notAllowed('sides', `The order is a ${order.side}`, sides);
  }
  if (sides && order.exit && !sides.includes(opposite(order.side))) {
    return notAllowed('sides', `The attached exit is a ${opposite(order.side)}`, sides);
  }
  return undefined;
}

export function needsPrice(order: Order, limits: Limits): boolean {
  if (limits.max_price_deviation && deviationNeedsPrice(order)) return true;
  return limitsValue(limits) && valueNeedsPrice(order);
}

function unnamedCurrency(currency: string, limits: Limits): Refusal | undefined {
  for (const limit of VALUE_LIMITS) {
    const amounts = limits[limit];
    if (amounts && !amounts.has(currency)) {
      return notAllowed(limit, `The order is quoted in ${currency}`, [...amounts.keys()]);
    }
  }
  return undefined;
}

function tooLarge(leg: string, value: Big, currency: string, limits: Limits): Refusal | undefined {
  const most = limits.max_order_value?.get(currency);
  if (!most || value.lte(most)) return undefined;
  const shown = value.round(8, Big.roundUp).toFixed();
  return {
    limit: 'max_order_value',
    message: `${leg} counts as ${shown} ${currency}, and max_order_value is ${most.toFixed()} ${currency}. Make the order smaller.`,
  };
}

/** Every limit but the two running totals. It throws if it lacks a price that `needsPrice` asked for. */
export function checkOrder(
  order: Order,
  { quoteCurrency, price }: Product,
  limits: Limits,
): Verdict {
  const market: Market = () => {
    if (!price) throw new Error('This order cannot be judged without a price');
    return price;
  };

  const barred = checkProductAndSide(order, limits) ?? unnamedCurrency(quoteCurrency, limits);
  if (barred) return { refusal: barred };

  const percent = limits.max_price_deviation;
  const message = percent && findDeviation(order, market, percent);
  if (message) return { refusal: { limit: 'max_price_deviation', message } };

  if (!limitsValue(limits)) return {};
  const [own, exit] = [legValue(order, market), exitValue(order, market)];
  const refusal =
    tooLarge('The order', own, quoteCurrency, limits) ??
    (exit && tooLarge('The attached exit', exit, quoteCurrency, limits));
  return refusal ? { refusal } : { value: sum(present(own, exit)) };
}
