import { randomUUID } from 'node:crypto';
import { sum, ZERO } from '../../decimal.js';
import type { Draft, OrderRequest } from '../../engine/drafts.js';
import type { Engine } from '../../engine/engine.js';
import { executionOf } from '../../engine/liquidity.js';
import { afterFees, remainingSize } from '../../engine/order.js';
import { Rejection } from '../../engine/rejections.js';
import { onlyConfiguration } from '../../engine/rules.js';
import { HttpError, type Routes } from '../../routing.js';
import { readCancel, readEdit, readOrder, readPreview } from '../order-bodies.js';
import { averagePrice, describeConfiguration } from '../order-replies.js';

const MAX_CANCELS = 100;

const EMPTY_ESTIMATE = {
  order_total: '0',
  commission_total: '0',
  quote_size: '0',
  base_size: '0',
  best_bid: '0',
  best_ask: '0',
  slippage: '0',
};

const EMPTY_PREVIEW = {
  ...EMPTY_ESTIMATE,
  errs: [],
  warning: [],
  is_max: false,
  preview_id: '',
  est_average_filled_price: '0',
  order_margin_total: '0',
  leverage: '',
  long_leverage: '',
  short_leverage: '',
  current_liquidation_buffer: '0',
  projected_liquidation_buffer: '0',
  max_leverage: '',
  pnl_configuration: null,
};

/** Each route has a shape of its own for a rejection, so a rejection is a result here. */
async function attempt<T>(action: Promise<T>): Promise<T | Rejection> {
  try {
    return await action;
  } catch (error) {
    if (error instanceof Rejection) return error;
    throw error;
  }
}

/** What does not fill at once is estimated at the limit price, with the maker fee. */
function estimate({ order, snapshot, sweep }: Draft): { totals: object; price: object } {
  const parts = [...sweep.executions];
  if (order.limit && !sweep.isComplete) {
    const rest = remainingSize(order).minus(sum(parts.map(({ size }) => size)));
    parts.push(executionOf(rest, order.limit, order.rates.maker));
  }
  const size = sum(parts.map((part) => part.size));
  const value = sum(parts.map((part) => part.value));
  const fees = sum(parts.map((part) => part.fee));
  const price = averagePrice({ ...order, filledSize: size, filledValue: value });
  const bestPrice = parts[0]?.price ?? price;
  const totals = {
    order_total: afterFees(order.side, value, fees),
    commission_total: fees,
    quote_size: value,
    base_size: size,
    best_bid: snapshot.bids[0]?.price ?? ZERO,
    best_ask: snapshot.asks[0]?.price ?? ZERO,
    slippage: price.minus(bestPrice).abs().div(bestPrice),
  };
  return { totals, price };
}

/** As at Coinbase, the reply to a repeated client id has the old order's id but the new terms. */
async function place(engine: Engine, request: OrderRequest): Promise<object> {
  const configuration = onlyConfiguration(request.order_configuration);
  const order = await engine.place(request);
  return {
    success: true,
    success_response: {
      order_id: order.id,
      product_id: request.product_id ?? order.product.id,
      side: request.side ?? order.side,
      client_order_id: order.clientId,
      attached_order_id: order.exitOrderId,
    },
    order_configuration: describeConfiguration(configuration),
  };
}

function notPlaced({ orderFailure, previewFailure, message }: Rejection): object {
  return {
    success: false,
    // Clients read `error`, although Coinbase's schema has replaced it.
    error_response: {
      error: orderFailure,
      message,
      error_details: '',
      new_order_failure_reason: orderFailure,
      preview_failure_reason: previewFailure,
    },
  };
}

/** A problem with the edit itself has one field, and a problem with the new order has another. */
function editErrors(result: Draft | Rejection): object[] {
  if (!(result instanceof Rejection)) return [];
  const edit_failure_reason = result.editFailure ?? 'UNKNOWN_EDIT_ORDER_FAILURE_REASON';
  return [{ edit_failure_reason, preview_failure_reason: result.previewFailure }];
}

export const tradeRoutes = (engine: Engine): Routes => ({
  'POST /orders': async ({ body }) => {
    const request = readOrder(body);
    const reply = await attempt(place(engine, request));
    if (!(reply instanceof Rejection)) return reply;
    return { ...notPlaced(reply), order_configuration: request.order_configuration ?? null };
  },

  'POST /orders/preview': async ({ body }) => {
    const draft = await attempt(engine.preview(readPreview(body)));
    if (draft instanceof Rejection) return { ...EMPTY_PREVIEW, errs: [draft.previewFailure] };
    const { totals, price } = estimate(draft);
    return {
      ...EMPTY_PREVIEW,
      ...totals,
      est_average_filled_price: price,
      preview_id: randomUUID(),
    };
  },

  'POST /orders/edit': async ({ body }) => {
    const errors = editErrors(await attempt(engine.edit(readEdit(body), { isPreview: false })));
    return { success: errors.length === 0, errors };
  },

  'POST /orders/edit_preview': async ({ body }) => {
    const draft = await attempt(engine.edit(readEdit(body), { isPreview: true }));
    if (draft instanceof Rejection) {
      return { errors: editErrors(draft), ...EMPTY_ESTIMATE, average_filled_price: '0' };
    }
    return {
      errors: [],
      ...estimate(draft).totals,
      average_filled_price: averagePrice(draft.order),
    };
  },

  'POST /orders/batch_cancel': ({ body }) => {
    const { order_ids = [] } = readCancel(body);
    if (order_ids.length > MAX_CANCELS) {
      throw new HttpError(400, `Cancel ${MAX_CANCELS} orders at most.`);
    }
    const results = order_ids.map((order_id) => {
      const failure = engine.cancel(order_id);
      const failure_reason = failure ?? 'UNKNOWN_CANCEL_FAILURE_REASON';
      return { success: !failure, failure_reason, order_id };
    });
    return { results };
  },

  'POST /orders/close_position': () =>
    notPlaced(new Rejection('INVALID_ORDER_CONFIG', 'Futures positions are not simulated.')),
});
