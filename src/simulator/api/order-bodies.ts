import type { EditRequest, OrderRequest } from '../engine/drafts.js';
import { anything, decimal, flag, oneOf, readBody, text, texts, time, type Shape } from './body.js';

const unchecked = (...names: string[]): Shape =>
  Object.fromEntries(names.map((name) => [name, anything]));

const MARKET = { base_size: decimal, quote_size: decimal, rfq_disabled: flag, reduce_only: flag };
const LIMIT = { ...MARKET, limit_price: decimal };
const EXIT = { base_size: decimal, limit_price: decimal, reduce_only: flag };
const STOP_LIMIT = {
  ...EXIT,
  stop_price: decimal,
  stop_direction: oneOf('STOP_DIRECTION_STOP_UP', 'STOP_DIRECTION_STOP_DOWN'),
};
const BRACKET = { ...EXIT, stop_trigger_price: decimal };

const CONFIGURATION: Shape = {
  market_market_ioc: MARKET,
  sor_limit_ioc: LIMIT,
  limit_limit_fok: LIMIT,
  limit_limit_gtc: { ...LIMIT, post_only: flag },
  limit_limit_gtd: { ...LIMIT, post_only: flag, end_time: time },
  stop_limit_stop_limit_gtc: STOP_LIMIT,
  stop_limit_stop_limit_gtd: { ...STOP_LIMIT, end_time: time },
  trigger_bracket_gtc: BRACKET,
  trigger_bracket_gtd: { ...BRACKET, end_time: time },
  // These parse, so that the engine can answer that they are not simulated.
  ...unchecked('market_market_fok', 'twap_limit_gtd', 'scaled_limit_gtc'),
};

const PREVIEW: Shape = {
  product_id: text,
  side: oneOf('BUY', 'SELL'),
  order_configuration: CONFIGURATION,
  attached_order_configuration: CONFIGURATION,
  leverage: decimal,
  margin_type: text,
  retail_portfolio_id: text,
};

const ORDER: Shape = {
  ...PREVIEW,
  client_order_id: text,
  ...unchecked('preview_id', 'sor_preference', 'cost_basis_method', 'self_trade_prevention_id'),
};

const EDIT: Shape = {
  order_id: text,
  price: decimal,
  size: decimal,
  stop_price: decimal,
  attached_order_configuration: CONFIGURATION,
  cancel_attached_order: flag,
  ...unchecked('average_entry_price'),
};

export const readOrder = (bytes: Buffer): OrderRequest => readBody(bytes, ORDER);
export const readPreview = (bytes: Buffer): OrderRequest => readBody(bytes, PREVIEW);
export const readEdit = (bytes: Buffer): EditRequest => readBody(bytes, EDIT);
export const readCancel = (bytes: Buffer): { order_ids?: string[] } =>
  readBody(bytes, { order_ids: texts });
