import { advancedRejection } from '../../../coinbase/rejections.js';
import { Fields, missing } from '../order-fields.js';
import { fieldOf, sizeOf, textOf } from '../summary.js';
import { SIDES } from '../../../coinbase/products.js';
import {
  unknownEndpoint,
  CannotValueError,
  type Order,
  type OrderApi,
  type OrderSummary,
  type ParsedRequest,
} from '../order.js';
import { parseEdit } from './edit.js';
import { BROKERAGE, cancel, findByClientId, openOrderLists, price, product } from './lookups.js';
import { ORDER_TYPE_NAMES, parseConfiguration, parseExit } from './order-types.js';

const OTHER_MARKETS = ['prediction_metadata', 'equity_order_metadata'];
const UNDOCUMENTED = ['is_max', 'tradable_balance', 'skip_fcm_risk_check', 'commission_rate'];
const FIELDS = [
  ...['product_id', 'side', 'order_configuration', 'attached_order_configuration'],
  ...['leverage', 'margin_type', 'client_order_id', 'preview_id', 'retail_portfolio_id'],
  ...['sor_preference', 'cost_basis_method', 'self_trade_prevention_id'],
  ...OTHER_MARKETS,
  ...UNDOCUMENTED,
];

function parseOrder(json: unknown): Order {
  const body = new Fields(json, 'the order', FIELDS);
  const market = OTHER_MARKETS.find((name) => body.has(name));
  if (market) {
    throw new CannotValueError(`An order with ${market} cannot be valued. Trade a spot product.`);
  }
  const undocumented = UNDOCUMENTED.find((name) => body.has(name));
  if (undocumented) {
    throw new CannotValueError(`The effect of ${undocumented} on the value is unknown. Remove it.`);
  }
  if (body.amount('leverage')?.eq(1) === false) {
    throw new CannotValueError(
      'An order with leverage cannot be valued. Remove leverage or send "1".',
    );
  }
  body.oneOf('margin_type', ['CROSS']);
  return {
    product: body.product(),
    side: body.oneOf('side', SIDES) ?? missing('side'),
    ...parseConfiguration(body),
    exit: parseExit(body),
  };
}

function parse(method: string, path: string, json: unknown): ParsedRequest {
  if (method !== 'POST' || !path.startsWith(BROKERAGE)) throw unknownEndpoint();
  const route = path.slice(BROKERAGE.length);
  if (route === '/orders') return { kind: 'order', order: parseOrder(json) };
  if (route === '/orders/edit') return parseEdit(json);
  if (route === '/convert/quote') return { kind: 'quote' };
  if (route === '/orders/close_position') {
    throw new CannotValueError(
      'Closing a futures position cannot be valued. Use a caller with no limits.',
    );
  }
  if (route.startsWith('/convert/trade/')) {
    throw new CannotValueError(
      'A conversion states no amount, so it cannot be valued. Place an order.',
    );
  }
  throw unknownEndpoint();
}

function summarize(method: string, path: string, json: unknown): OrderSummary | undefined {
  if (method !== 'POST') return undefined;
  if (path === `${BROKERAGE}/orders/edit`) {
    const orderId = textOf(json, 'order_id');
    return { kind: 'edit', orderId, size: textOf(json, 'size'), price: textOf(json, 'price') };
  }
  const common = {
    kind: 'order',
    clientOrderId: textOf(json, 'client_order_id'),
    product: textOf(json, 'product_id'),
  } as const;
  if (path === `${BROKERAGE}/orders/close_position`) {
    return { ...common, type: 'close_position', size: textOf(json, 'size') };
  }
  if (path !== `${BROKERAGE}/orders`) return undefined;
  const configuration = fieldOf(json, 'order_configuration');
  const type = ORDER_TYPE_NAMES.find((name) => fieldOf(configuration, name) !== undefined);
  const terms = type && fieldOf(configuration, type);
  return {
    ...common,
    side: textOf(json, 'side'),
    type,
    ...sizeOf(terms, 'base_size', 'quote_size'),
    price: textOf(terms, 'limit_price'),
  };
}

function acceptance(json: unknown): { orderId?: string } | undefined {
  if (fieldOf(json, 'success') !== true) return undefined;
  // The reply to an edit has no id, and older replies have it at the top level.
  const orderId = textOf(fieldOf(json, 'success_response'), 'order_id');
  return { orderId: orderId ?? textOf(json, 'order_id') };
}

export const advancedOrders: OrderApi = {
  parse,
  product,
  price,
  rejection: advancedRejection,
  acceptance,
  summarize,
  deduplicates: true,
  openOrderLists,
  cancel,
  findByClientId,
};
