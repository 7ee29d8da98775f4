// Turns a request into a draft: the order as it would be, and what it would take from the book.
// Nothing here changes the account, so a preview is a draft that is not carried out.
import { isDeepStrictEqual } from 'node:util';
import { Decimal, sum, ZERO } from '../decimal.js';
import type { FeeRates, Order, Settings, Side } from '../storage/records.js';
import type { Account } from './account.js';
import type { Liquidity, Sweep } from './liquidity.js';
import type { Snapshot } from './market-data.js';
import { holdOf, kindOf, newOrder, pricesOf, spentCurrency } from './order.js';
import { reject, rejectEdit } from './rejections.js';
import { checkOrder, exitConfiguration, onlyConfiguration } from './rules.js';

export interface OrderRequest {
  client_order_id?: string;
  product_id?: string;
  side?: Side;
  order_configuration?: Record<string, Settings>;
  attached_order_configuration?: Record<string, Settings>;
  leverage?: string;
  margin_type?: string;
}

export interface EditRequest {
  order_id?: string;
  price?: string;
  size?: string;
  stop_price?: string;
  attached_order_configuration?: Record<string, Settings>;
  cancel_attached_order?: boolean;
}

export interface Draft {
  order: Order;
  snapshot: Snapshot;
  sweep: Sweep;
}

export function orderFrom(request: OrderRequest, snapshot: Snapshot, rates: FeeRates): Order {
  if (!Decimal(request.leverage ?? 1).eq(1) || request.margin_type === 'ISOLATED') {
    reject('INVALID_ORDER_CONFIG', 'Leverage and margin are not simulated.');
  }
  const { product } = snapshot;
  const order = newOrder({
    ...onlyConfiguration(request.order_configuration),
    clientId: request.client_order_id ?? '',
    side: request.side ?? reject('INVALID_SIDE', 'side must be BUY or SELL.'),
    product: {
      id: product.product_id,
      base: product.base_currency_id,
      quote: product.quote_currency_id,
      baseIncrement: product.base_increment,
      priceIncrement: product.price_increment ?? product.quote_increment,
    },
    rates,
    restingSince: snapshot.time,
  });
  return { ...order, exit: exitConfiguration(request.attached_order_configuration) };
}

/** Returns a copy of the order with the edit applied. */
export function editedOrder(account: Account, request: EditRequest): Order {
  const { order_id = '', price, size, stop_price } = request;
  const order = account.order(order_id) ?? rejectEdit('ORDER_NOT_FOUND');
  if (order.status !== 'OPEN') rejectEdit('ONLY_OPEN_ORDERS_CAN_BE_EDITED');
  if (order.settings.quote_size) rejectEdit('SIZE_IN_QUOTE_EDITS_NOT_ALLOWED');
  if (order.stop?.isTriggered) rejectEdit('CANNOT_EDIT_TRIGGERED_ORDER');
  if (!size || Decimal(size).lte(0)) rejectEdit('INVALID_EDITED_SIZE');
  if (!price || Decimal(price).lte(0)) rejectEdit('INVALID_EDITED_PRICE');
  if (order.filledSize.gte(size)) rejectEdit('CANNOT_EDIT_TO_BELOW_FILLED_SIZE');
  if (stop_price && !order.stop) rejectEdit('FIELD_STOPPRICE_NOT_SUPPORTED');

  const settings = { ...order.settings, base_size: size, limit_price: price };
  const stopField = kindOf(order) === 'BRACKET' ? 'stop_trigger_price' : 'stop_price';
  if (stop_price) settings[stopField] = stop_price;
  const keptExit = request.cancel_attached_order ? undefined : order.exit;
  const exit = exitConfiguration(request.attached_order_configuration) ?? keptExit;
  const isUnchanged =
    order.size.eq(size) &&
    order.limit?.eq(price) &&
    (!stop_price || order.stop?.price.eq(stop_price)) &&
    isDeepStrictEqual(exit, order.exit);
  if (isUnchanged) rejectEdit('EDIT_REQUEST_EQUAL_TO_ORIGINAL_REQUEST');

  // Some programs move an order for as long as they run, so its history has to end somewhere.
  const edits = [...order.edits, { price, size, time: Date.now() }].slice(-100);
  const prices = pricesOf({ type: order.type, settings }, order.side);
  return { ...order, ...prices, settings, exit, edits };
}

/** Checks a new or edited order against the rules, the book and the balance. */
export function draftOf(
  given: Order,
  snapshot: Snapshot,
  account: Account,
  liquidity: Liquidity,
): Draft {
  const order = { ...given, size: checkOrder(given, snapshot), restingSince: snapshot.time };
  const sweep = liquidity.sweep(order, snapshot);
  const replaced = account.openOrders.get(order.id);
  const available = account
    .available(spentCurrency(order))
    .plus(replaced ? holdOf(replaced) : ZERO);
  if (requiredFunds(order, sweep).gt(available)) {
    reject('INSUFFICIENT_FUND', 'Insufficient balance in source account');
  }
  if (kindOf(order) === 'MARKET' && sweep.executions.length === 0) {
    reject('INVALID_NO_LIQUIDITY', 'The book offers nothing within 10% of the last trade.');
  }
  return { order, snapshot, sweep };
}

function requiredFunds(order: Order, { executions }: Sweep): Decimal {
  if (order.side === 'SELL' || kindOf(order) !== 'MARKET') return holdOf(order);
  const { quote_size } = order.settings;
  return quote_size
    ? Decimal(quote_size)
    : sum(executions.map(({ value, fee }) => value.plus(fee)));
}
