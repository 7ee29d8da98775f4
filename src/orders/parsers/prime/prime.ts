import { z } from 'zod';
import { primeRejection } from '../../../coinbase/rejections.js';
import { present } from '../decimals.js';
import { Fields, missing } from '../fields.js';
import { sizeOf, textOf } from '../lenient.js';
import { PRODUCT_ID, SIDES } from '../../../coinbase/products.js';
import {
  unknownEndpoint,
  CannotValueError,
  type Order,
  type OrderApi,
  type OrderSummary,
  type ParsedRequest,
} from '../order.js';
import { lookUp, OptionalAmount, signedGet, uneditable, unknownOrder } from '../replies.js';
import { cancel, listOpen, PORTFOLIOS, price, product, splitPath } from './lookups.js';

/** All but MARKET need a limit price here, since nothing else bounds a PEG, BLOCK or RFQ order. */
const LIMITED_TYPES = ['LIMIT', 'STOP_LIMIT', 'TWAP', 'VWAP', 'PEG', 'BLOCK', 'RFQ'];

const SHARED_FIELDS = [
  ...['portfolio_id', 'product_id', 'base_quantity', 'quote_value', 'limit_price', 'stop_price'],
  ...['client_order_id', 'expiry_time', 'display_base_size', 'display_quote_size'],
  ...['offset', 'wig_level'],
];
const EDIT_FIELDS = [...SHARED_FIELDS, 'orig_client_order_id'];
const ORDER_FIELDS = [
  ...SHARED_FIELDS,
  ...['side', 'type', 'is_raise_exact', 'time_in_force', 'start_time', 'post_only', 'stp_id'],
  ...['historical_pov', 'settl_currency', 'peg_offset_type'],
];

const Placed = z.object({
  order: z.object({
    product_id: z.string().regex(PRODUCT_ID).toUpperCase(),
    side: z.enum(SIDES),
    type: z.string(),
    stop_price: OptionalAmount,
    is_raise_exact: z.boolean().nullish(),
  }),
});

function checkPortfolio(body: Fields, portfolio: string): void {
  if (body.has('portfolio_id') && body.get('portfolio_id') !== portfolio) {
    throw new CannotValueError(
      'The field portfolio_id differs from the path. Correct it or remove it.',
    );
  }
}

function readOrder(json: unknown, portfolio: string): Order {
  const body = new Fields(json, 'the order', ORDER_FIELDS);
  checkPortfolio(body, portfolio);
  if (body.flag('is_raise_exact')) {
    throw new CannotValueError(
      'With is_raise_exact an order can sell more than it states. Remove it.',
    );
  }
  const type = body.oneOf('type', ['MARKET', ...LIMITED_TYPES]) ?? missing('type');
  if (type !== 'MARKET' && !body.has('limit_price')) missing('limit_price');
  return {
    product: body.product(),
    side: body.oneOf('side', SIDES) ?? missing('side'),
    ...body.size('base_quantity', 'quote_value'),
    limitPrices: present(body.amount('limit_price')),
    stopPrices: present(body.amount('stop_price')),
    atMarket: type === 'MARKET',
  };
}

function readEdit(json: unknown, portfolio: string, id: string): ParsedRequest {
  const body = new Fields(json, 'the edit', EDIT_FIELDS);
  checkPortfolio(body, portfolio);
  const size = body.size('base_quantity', 'quote_value');
  const limit = body.amount('limit_price') ?? missing('limit_price');
  const stop = body.amount('stop_price');
  const claimed = body.has('product_id') ? body.product() : undefined;

  return {
    kind: 'edit',
    async complete(ask) {
      const question = signedGet(`${PORTFOLIOS}/${portfolio}/orders/${id}`);
      const { order } = (await lookUp(ask, question, Placed, unknownOrder())).reply;
      if (!LIMITED_TYPES.includes(order.type)) throw uneditable('this type of order');
      if (order.is_raise_exact) throw uneditable('an order with is_raise_exact');
      if (claimed && claimed !== order.product_id) {
        throw new CannotValueError(`The order is for ${order.product_id}. Remove product_id.`);
      }
      return {
        product: order.product_id,
        side: order.side,
        ...size,
        limitPrices: [limit],
        stopPrices: present(stop ?? order.stop_price),
        atMarket: false,
      };
    },
  };
}

function read(method: string, path: string, json: unknown): ParsedRequest {
  const { portfolio, route } = splitPath(path);
  const line = `${method} ${route}`;
  if (line === 'POST /order') return { kind: 'order', order: readOrder(json, portfolio) };
  if (line === 'POST /rfq') return { kind: 'quote' };
  if (line === 'POST /accept_quote') {
    throw new CannotValueError(
      'Accepting a quote states no size, so it cannot be valued. Place an order.',
    );
  }
  const edited = /^PUT \/orders\/([\w-]{1,128})\/edit$/.exec(line)?.[1];
  if (edited) return readEdit(json, portfolio, edited);
  throw unknownEndpoint();
}

function summarize(method: string, path: string, json: unknown): OrderSummary | undefined {
  const line = `${method} ${path.replace(/^\/v1\/portfolios\/[^/]+/, '{portfolio}')}`;
  const common = {
    clientOrderId: textOf(json, 'client_order_id'),
    ...sizeOf(json, 'base_quantity', 'quote_value'),
    price: textOf(json, 'limit_price'),
  };
  const orderId = /^PUT \{portfolio\}\/orders\/([^/]+)\/edit$/.exec(line)?.[1];
  if (orderId) return { ...common, kind: 'edit', orderId };
  const acceptsQuote = line === 'POST {portfolio}/accept_quote';
  if (!acceptsQuote && line !== 'POST {portfolio}/order') return undefined;
  return {
    ...common,
    kind: 'order',
    product: textOf(json, 'product_id'),
    side: textOf(json, 'side'),
    type: acceptsQuote ? 'accept_quote' : textOf(json, 'type'),
  };
}

function acceptance(json: unknown): { orderId: string } | undefined {
  const orderId = textOf(json, 'order_id');
  return orderId === undefined ? undefined : { orderId };
}

export const primeOrders: OrderApi = {
  read,
  product,
  price,
  rejection: primeRejection,
  acceptance,
  summarize,
  // Prime refuses a repeated id only while the first order is still open.
  deduplicates: false,
  listOpen,
  cancel,
};
