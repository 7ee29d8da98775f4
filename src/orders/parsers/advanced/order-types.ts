import type Big from 'big.js';
import { isRecord } from '../../../json/parse.js';
import { highest, present, sum } from '../decimals.js';
import { Fields, isAbsent, missing } from '../order-fields.js';
import { CannotValueError, type Prices, type Size } from '../order.js';

interface OrderType {
  /** The fields that the type has besides the two sizes. */
  readonly fields: readonly string[];
  readonly prices: (fields: Fields) => Prices;
  /** A type that can state its size a second time gives the larger of the two here. */
  readonly resize?: (fields: Fields, total: Size) => Size;
}

const MAX_SCALED_ORDERS = 1000;
const SIZES = ['base_size', 'quote_size'];
/** No type's value depends on these, and Coinbase refuses one that is out of place. */
const IGNORED_FIELDS = ['post_only', 'rfq_disabled', 'end_time'];

const parseSize = (fields: Fields): Size => fields.size('base_size', 'quote_size');
const required = (fields: Fields, ...names: string[]): Big[] =>
  names.map((name) => fields.amount(name) ?? missing(name));

const market: OrderType = {
  fields: [],
  prices: () => ({ limitPrices: [], stopPrices: [], atMarket: true }),
};

const limit: OrderType = {
  fields: ['limit_price'],
  prices: (fields) => ({
    limitPrices: required(fields, 'limit_price'),
    stopPrices: [],
    atMarket: false,
  }),
};

const stopLimit: OrderType = {
  fields: ['limit_price', 'stop_price', 'stop_direction'],
  prices(fields) {
    fields.oneOf('stop_direction', ['STOP_DIRECTION_STOP_UP', 'STOP_DIRECTION_STOP_DOWN']);
    return { ...limit.prices(fields), stopPrices: required(fields, 'stop_price') };
  },
};

const bracket: OrderType = {
  fields: ['limit_price', 'stop_trigger_price'],
  prices: (fields) => ({
    ...limit.prices(fields),
    stopPrices: required(fields, 'stop_trigger_price'),
    atMarket: true,
    isBracket: true,
  }),
};

const twap: OrderType = {
  fields: ['limit_price', 'start_time', 'number_buckets', 'bucket_size', 'bucket_duration'],
  prices: limit.prices,
  resize(fields, total) {
    const each = fields.amount('bucket_size');
    if (!each) return total;
    const count = fields.text('number_buckets', /^[1-9]\d{0,8}$/, 'a whole number above zero');
    const buckets = each.times(count ?? missing('number_buckets beside bucket_size'));
    if (total.base) return { base: highest([total.base, buckets]) };
    // Only a match shows that the buckets are in the quote currency too.
    if (total.quote?.eq(buckets)) return total;
    throw new CannotValueError(
      'The buckets do not add up to quote_size, so their unit is unknown. Correct bucket_size or remove it.',
    );
  },
};

function scaledParts(fields: Fields): Fields[] {
  const parts = fields.get('orders') ?? [];
  if (!Array.isArray(parts) || parts.length > MAX_SCALED_ORDERS) {
    throw new CannotValueError(
      `The field orders must be a list of at most ${MAX_SCALED_ORDERS} orders.`,
    );
  }
  return parts.map((part) => typeFields(part, 'each of orders', limit));
}

const scaled: OrderType = {
  fields: [
    ...['orders', 'min_price', 'max_price', 'num_orders'],
    ...['price_distribution', 'size_distribution', 'size_diff', 'size_ratio'],
  ],
  prices(fields) {
    const named = scaledParts(fields).flatMap((part) => required(part, 'limit_price'));
    const ranged = named.length === 0 || fields.has('min_price') || fields.has('max_price');
    const range = ranged ? required(fields, 'min_price', 'max_price') : [];
    return { limitPrices: [...range, ...named], stopPrices: [], atMarket: false };
  },
  resize(fields, total) {
    const sizes = scaledParts(fields).map(parseSize);
    if (sizes.length === 0) return total;
    const unit = sizes[0]?.base ? 'base' : 'quote';
    const parts = sizes.flatMap((size) => size[unit] ?? []);
    if (parts.length < sizes.length) {
      throw new CannotValueError(
        'The list orders mixes base_size and quote_size. Use one of the two.',
      );
    }
    return { ...total, [unit]: highest(present(sum(parts), total[unit])) };
  },
};

const EXIT_TYPES: Record<string, OrderType> = {
  limit_limit_gtc: limit,
  stop_limit_stop_limit_gtc: stopLimit,
  trigger_bracket_gtc: bracket,
};

const TYPES: Record<string, OrderType> = {
  ...EXIT_TYPES,
  market_market_ioc: market,
  market_market_fok: market,
  sor_limit_ioc: limit,
  limit_limit_gtd: limit,
  limit_limit_fok: limit,
  stop_limit_stop_limit_gtd: stopLimit,
  trigger_bracket_gtd: bracket,
  twap_limit_gtd: twap,
  scaled_limit_gtc: scaled,
};

export const ORDER_TYPE_NAMES = Object.keys(TYPES);

function typeFields(json: unknown, place: string, type: OrderType): Fields {
  return new Fields(json, place, [...SIZES, ...IGNORED_FIELDS, ...type.fields]);
}

function onlyType(body: Fields, place: string, types: typeof TYPES): [OrderType, Fields] {
  const configuration = new Fields(body.get(place) ?? missing(place), place, Object.keys(types));
  const [first, second] = Object.entries(types).filter(([name]) => configuration.has(name));
  if (!first || second) {
    throw new CannotValueError(`The field ${place} must hold exactly one order type.`);
  }
  const [name, type] = first;
  return [type, typeFields(configuration.get(name), name, type)];
}

export function parseConfiguration(body: Fields): Size & Prices {
  const [type, fields] = onlyType(body, 'order_configuration', TYPES);
  const total = parseSize(fields);
  return { ...(type.resize?.(fields, total) ?? total), ...type.prices(fields) };
}

export function parseExit(body: Fields): Prices | undefined {
  const attached = body.get('attached_order_configuration') ?? {};
  // Some clients always send the object, and leave it empty when there is no exit.
  if (isRecord(attached) && Object.values(attached).every(isAbsent)) return undefined;
  const [type, fields] = onlyType(body, 'attached_order_configuration', EXIT_TYPES);
  if (SIZES.some((name) => fields.has(name))) {
    throw new CannotValueError("An attached order takes its parent's size. Remove its own.");
  }
  return type.prices(fields);
}
