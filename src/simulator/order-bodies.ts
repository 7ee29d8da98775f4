import { anything, decimal, flag, readBody, text, texts, time, type Shape } from './body.js';

export type Side = 'BUY' | 'SELL';

export interface Settings {
  base_size?: string;
  quote_size?: string;
  limit_price?: string;
  post_only?: boolean;
  end_time?: string;
}

export interface OrderBody {
  client_order_id?: string;
  product_id?: string;
  side?: Side;
  order_configuration?: Record<string, Settings>;
  attached_order_configuration?: unknown;
}

export interface EditBody {
  order_id?: string;
  price?: string;
  size?: string;
}

const unchecked = (...names: string[]): Shape =>
  Object.fromEntries(names.map((name) => [name, anything]));

const MARKET = { base_size: decimal, quote_size: decimal, rfq_disabled: flag };
const LIMIT = { ...MARKET, limit_price: decimal };

const PREVIEW: Shape = {
  product_id: text,
  side: (value) => value === 'BUY' || value === 'SELL',
  order_configuration: {
    market_market_ioc: MARKET,
    sor_limit_ioc: LIMIT,
    limit_limit_fok: LIMIT,
    limit_limit_gtc: { ...LIMIT, post_only: flag },
    limit_limit_gtd: { ...LIMIT, post_only: flag, end_time: time },
    ...unchecked('market_market_fok', 'twap_limit_gtd', 'scaled_limit_gtc'),
    ...unchecked('stop_limit_stop_limit_gtc', 'stop_limit_stop_limit_gtd'),
    ...unchecked('trigger_bracket_gtc', 'trigger_bracket_gtd'),
  },
  ...unchecked('attached_order_configuration', 'leverage', 'margin_type', 'retail_portfolio_id'),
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
  ...unchecked('stop_price', 'attached_order_configuration', 'cancel_attached_order'),
};

export const readOrder = (bytes: Buffer): OrderBody => readBody(bytes, ORDER);
export const readPreview = (bytes: Buffer): OrderBody => readBody(bytes, PREVIEW);
export const readEdit = (bytes: Buffer): EditBody => readBody(bytes, EDIT);
export const readCancel = (bytes: Buffer): { order_ids?: string[] } =>
  readBody(bytes, { order_ids: texts });
