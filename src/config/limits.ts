import Big from 'big.js';
import { z } from 'zod';
import { PRODUCT_ID, SIDES, type Side } from '../coinbase/products.js';

/** By currency, in upper case. */
export type Amounts = ReadonlyMap<string, Big>;

export interface Limits {
  readonly products?: readonly string[];
  readonly sides?: readonly Side[];
  readonly max_order_value?: Amounts;
  readonly max_daily_value?: Amounts;
  readonly max_daily_buy_value?: Amounts;
  readonly max_daily_sell_value?: Amounts;
  /** In percent. */
  readonly max_price_deviation?: Big;
  readonly max_orders_per_minute?: number;
}

interface LimitFormat<T> {
  readonly variable: `CB_PROXY_${string}`;
  readonly schema: z.ZodType<T, string>;
  /** Finishes the sentence "NAME must be ...". */
  readonly expects: string;
}

const MAX_AMOUNT = 10_000_000_000;
const MAX_ITEMS = 5000;
const MAX_COUNT = 100_000;

const NUMBER = String.raw`(?<number>(?:0|[1-9]\d{0,10})(?:\.\d{1,8})?)`;
const CURRENCY = '(?<currency>[a-z]{3,5})';
const NUMBER_FIRST = new RegExp(String.raw`^${NUMBER}\s*${CURRENCY}$`, 'i');
const CURRENCY_FIRST = new RegExp(String.raw`^${CURRENCY}\s*${NUMBER}$`, 'i');
/** `1,000` and `1.000` are each one to some people and a thousand to others. Then `5kUSD`. */
const AMBIGUOUS = /\d,\d|(?<![\d.])[1-9]\d{0,2}\.\d{3}(?!\d)|\d[km][a-z]{3}/i;

function parseAmounts(text: string): Amounts | undefined {
  if (AMBIGUOUS.test(text)) return undefined;
  const amounts = new Map<string, Big>();
  for (const item of text.split(',').map((item) => item.trim())) {
    const { number, currency } =
      (NUMBER_FIRST.exec(item) ?? CURRENCY_FIRST.exec(item))?.groups ?? {};
    if (!number || !currency || amounts.has(currency.toUpperCase())) return undefined;
    const amount = new Big(number);
    // Elsewhere, 0 often means "no limit".
    if (amount.eq(0) || amount.gt(MAX_AMOUNT)) return undefined;
    amounts.set(currency.toUpperCase(), amount);
  }
  return amounts;
}

export const amounts = {
  schema: z
    .string()
    .transform(parseAmounts)
    .pipe(z.custom<Amounts>((parsed) => parsed !== undefined)),
  expects: `amounts with their currency codes, each currency once, such as 500 USD or 1500.50 USD, 450 EUR. Use no symbol, k or thousands separator, and write 1.250 as 1250 or 1.25. An amount is above 0 and at most ${MAX_AMOUNT}, with at most 8 decimals`,
};

const product = z.string().trim().regex(PRODUCT_ID).toUpperCase();
const side = z.string().trim().toUpperCase().pipe(z.enum(SIDES));
const count = z.int().min(1).max(MAX_COUNT);

function listOf<T>(item: z.ZodType<T, string>): z.ZodType<T[], string[]> {
  // The length first: a fault in each of a great many items is slow to word.
  return z
    .custom<string[]>((items) => Array.isArray(items) && items.length <= MAX_ITEMS)
    .pipe(z.array(item).min(1))
    .transform((items) => [...new Set(items)]);
}

const words = z.string().transform((text) => text.split(/[\s,]+/).filter(Boolean));

export const LIMIT_FORMATS = {
  products: {
    variable: 'CB_PROXY_PRODUCTS',
    schema: words.pipe(listOf(product)),
    expects: 'product ids between commas, such as BTC-USD,ETH-USD',
  },
  sides: {
    variable: 'CB_PROXY_SIDES',
    schema: words.pipe(listOf(side)),
    expects: 'BUY, SELL or BUY,SELL',
  },
  max_order_value: { variable: 'CB_PROXY_MAX_ORDER_VALUE', ...amounts },
  max_daily_value: { variable: 'CB_PROXY_MAX_DAILY_VALUE', ...amounts },
  max_daily_buy_value: { variable: 'CB_PROXY_MAX_DAILY_BUY_VALUE', ...amounts },
  max_daily_sell_value: { variable: 'CB_PROXY_MAX_DAILY_SELL_VALUE', ...amounts },
  max_price_deviation: {
    variable: 'CB_PROXY_MAX_PRICE_DEVIATION',
    schema: z
      .string()
      .trim()
      .regex(/^\d{1,3}(?:\.\d{1,8})?\s*%$/)
      .transform((text) => new Big(text.slice(0, -1).trim()))
      .refine((percent) => percent.gt(0) && percent.lte(100)),
    expects: 'a percentage above 0 and at most 100, with its % sign, such as 5% or 0.5%',
  },
  max_orders_per_minute: {
    variable: 'CB_PROXY_MAX_ORDERS_PER_MINUTE',
    schema: z.string().trim().regex(/^\d+$/).transform(Number).pipe(count),
    expects: `a whole number from 1 to ${MAX_COUNT}, in digits only`,
  },
} as const satisfies { [Name in keyof Limits]-?: LimitFormat<NonNullable<Limits[Name]>> };

/** Reports one problem a field, with its cure, whichever check failed. */
function field<T>(schema: z.ZodType<T>, expects: string): z.ZodType<T | undefined> {
  return z
    .unknown()
    .transform((value, context) => {
      const parsed = schema.safeParse(value);
      if (!parsed.success) context.addIssue(`must be ${expects}`);
      return parsed.data;
    })
    .optional();
}

const textField = <T>({ schema, expects }: LimitFormat<T>): z.ZodType<T | undefined> =>
  field(schema, `a string that holds ${expects}`);

export const LimitsObject: z.ZodType<Limits> = z.strictObject(
  {
    products: field(listOf(product), 'a list of product ids, such as ["BTC-USD"]'),
    sides: field(listOf(side), '["BUY"], ["SELL"] or ["BUY", "SELL"]'),
    max_order_value: textField(LIMIT_FORMATS.max_order_value),
    max_daily_value: textField(LIMIT_FORMATS.max_daily_value),
    max_daily_buy_value: textField(LIMIT_FORMATS.max_daily_buy_value),
    max_daily_sell_value: textField(LIMIT_FORMATS.max_daily_sell_value),
    max_price_deviation: textField(LIMIT_FORMATS.max_price_deviation),
    max_orders_per_minute: field(count, `a whole number from 1 to ${MAX_COUNT}, with no quotes`),
  },
  `must be an object with any of: ${Object.keys(LIMIT_FORMATS).join(', ')}`,
);

/** Undefined for a set with nothing in it, so that "under any limit" is one plain test. */
export function someLimits(limits: Limits | undefined): Limits | undefined {
  return Object.values(limits ?? {}).some((limit) => limit !== undefined) ? limits : undefined;
}

type LimitVariable = (typeof LIMIT_FORMATS)[keyof Limits]['variable'];

/** Returns the order limits that the variables set for all callers together, if there are any. */
export function sharedLimits(settings: Record<LimitVariable, unknown>): Limits | undefined {
  const entries = Object.entries(LIMIT_FORMATS).map(([name, { variable }]) => [
    name,
    settings[variable],
  ]);
  return someLimits(Object.fromEntries(entries) as Limits);
}
