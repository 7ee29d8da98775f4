import { isRecord } from '../../../json/parse.js';
import { Fields, missing } from '../fields.js';
import {
  SIDES,
  unknownEndpoint,
  Unreadable,
  type Order,
  type OrderApi,
  type Reading,
  type Rejection,
} from '../order.js';
import { firstReason } from '../replies.js';
import { readEdit } from './edit.js';
import { BROKERAGE, cancel, listOpen, price, product } from './lookups.js';
import { readConfiguration, readExit } from './order-types.js';

const OTHER_MARKETS = ['prediction_metadata', 'equity_order_metadata'];
const UNDOCUMENTED = ['is_max', 'tradable_balance', 'skip_fcm_risk_check', 'commission_rate'];
const FIELDS = [
  ...['product_id', 'side', 'order_configuration', 'attached_order_configuration'],
  ...['leverage', 'margin_type', 'client_order_id', 'preview_id', 'retail_portfolio_id'],
  ...['sor_preference', 'cost_basis_method', 'self_trade_prevention_id'],
  ...OTHER_MARKETS,
  ...UNDOCUMENTED,
];
const REASON_FIELDS = [
  ...['new_order_failure_reason', 'edit_failure_reason', 'error'],
  ...['preview_failure_reason', 'failure_reason'],
];

function readOrder(json: unknown): Order {
  const body = new Fields(json, 'the order', FIELDS);
  const market = OTHER_MARKETS.find((name) => body.has(name));
  if (market) {
    throw new Unreadable(`An order with ${market} cannot be valued. Trade a spot product.`);
  }
  const undocumented = UNDOCUMENTED.find((name) => body.has(name));
  if (undocumented) {
    throw new Unreadable(`The effect of ${undocumented} on the value is unknown. Remove it.`);
  }
  if (body.amount('leverage')?.eq(1) === false) {
    throw new Unreadable('An order with leverage cannot be valued. Remove leverage or send "1".');
  }
  body.oneOf('margin_type', ['CROSS']);
  return {
    product: body.product(),
    side: body.oneOf('side', SIDES) ?? missing('side'),
    ...readConfiguration(body),
    exit: readExit(body),
  };
}

function read(method: string, path: string, json: unknown): Reading {
  if (method !== 'POST' || !path.startsWith(BROKERAGE)) throw unknownEndpoint();
  const route = path.slice(BROKERAGE.length);
  if (route === '/orders') return { kind: 'order', order: readOrder(json) };
  if (route === '/orders/edit') return readEdit(json);
  if (route === '/convert/quote') return { kind: 'quote' };
  if (route === '/orders/close_position') {
    throw new Unreadable(
      'Closing a futures position cannot be valued. Use a caller with no limits.',
    );
  }
  if (route.startsWith('/convert/trade/')) {
    throw new Unreadable('A conversion states no amount, so it cannot be valued. Place an order.');
  }
  throw unknownEndpoint();
}

function rejection(json: unknown): Rejection | undefined {
  if (!isRecord(json) || json.success !== false) return undefined;
  const details = [json.error_response, json.errors, json].flat().filter(isRecord);
  const reasons = details.flatMap((detail) => REASON_FIELDS.map((name) => detail[name]));
  return {
    reason: firstReason(reasons),
    repeatedId: reasons.some((text) => typeof text === 'string' && text.includes('DUPLICATE')),
  };
}

export const advancedOrders: OrderApi = { read, product, price, rejection, listOpen, cancel };
