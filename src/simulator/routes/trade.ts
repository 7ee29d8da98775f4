import { randomUUID } from 'node:crypto';
import { readCancel, readEdit, readOrder, readPreview } from '../order-bodies.js';
import type { Order, Orders } from '../orders.js';
import { bestPrices } from '../products.js';
import { amounts, reject, Rejection, type Terms } from '../terms.js';
import { HttpError, type Routes } from './route.js';

const MAX_CANCELS = 100;

/** Each route has a shape of its own for a rejection. */
function attempt(action: () => object, rejected: (rejection: Rejection) => object): object {
  try {
    return action();
  } catch (error) {
    if (error instanceof Rejection) return rejected(error);
    throw error;
  }
}

function estimate(terms: Terms): object {
  const { value, fee, total } = amounts(terms);
  return {
    order_total: total.toFixed(),
    commission_total: fee.toFixed(),
    quote_size: value.toFixed(),
    base_size: terms.size.toFixed(),
    slippage: '0',
    ...bestPrices(terms.product),
  };
}

function placed({ id, clientId, terms }: Order): object {
  const { product, side, type, settings } = terms;
  return {
    success: true,
    success_response: { order_id: id, product_id: product.id, side, client_order_id: clientId },
    order_configuration: { [type]: settings },
  };
}

function notPlaced({ code, message }: Rejection): object {
  const reasons = { new_order_failure_reason: code, preview_failure_reason: `PREVIEW_${code}` };
  return {
    success: false,
    error_response: { error: code, message, error_details: '', ...reasons },
  };
}

/** Faults of the edit itself have one field, and faults of the order it would make have another. */
function editErrors({ code }: Rejection): object[] {
  const ofEdit = code.includes('EDIT') || code === 'ORDER_NOT_FOUND';
  return [ofEdit ? { edit_failure_reason: code } : { preview_failure_reason: `PREVIEW_${code}` }];
}

function checkEdit(orders: Orders, body: Buffer): [Order, Terms] {
  const { order_id, price, size } = readEdit(body);
  const order = orders.get(order_id) ?? reject('ORDER_NOT_FOUND', 'No such order.');
  const { product, side, type, settings } = order.terms;
  if (order.status !== 'OPEN') reject('ONLY_OPEN_ORDERS_CAN_BE_EDITED', 'The order is not open.');
  if (settings.quote_size) reject('SIZE_IN_QUOTE_EDITS_NOT_ALLOWED', 'The order has a quote_size.');
  if (!size) reject('INVALID_EDITED_SIZE', 'An edit needs a size.');
  if (!price) reject('INVALID_EDITED_PRICE', 'An edit needs a price.');
  const order_configuration = { [type]: { ...settings, base_size: size, limit_price: price } };
  return [order, orders.check({ product_id: product.id, side, order_configuration }, order)];
}

function cancel(orders: Orders, order_id: string): object {
  const order = orders.get(order_id);
  if (order?.status !== 'OPEN') {
    return { success: false, failure_reason: 'UNKNOWN_CANCEL_ORDER', order_id };
  }
  order.status = 'CANCELLED';
  return { success: true, failure_reason: 'UNKNOWN_CANCEL_FAILURE_REASON', order_id };
}

export const tradeRoutes = (orders: Orders): Routes => ({
  'POST /orders': ({ body }) => attempt(() => placed(orders.place(readOrder(body))), notPlaced),
  'POST /orders/preview': ({ body }) =>
    attempt(
      () => ({
        ...estimate(orders.check(readPreview(body))),
        errs: [],
        warning: [],
        preview_id: randomUUID(),
      }),
      ({ code }) => ({
        order_total: '0',
        commission_total: '0',
        errs: [`PREVIEW_${code}`],
        warning: [],
      }),
    ),
  'POST /orders/edit': ({ body }) =>
    attempt(
      () => {
        orders.enter(...checkEdit(orders, body));
        return { success: true, errors: [] };
      },
      (rejection) => ({ success: false, errors: editErrors(rejection) }),
    ),
  'POST /orders/edit_preview': ({ body }) =>
    attempt(
      () => ({ ...estimate(checkEdit(orders, body)[1]), errors: [] }),
      (rejection) => ({ errors: editErrors(rejection) }),
    ),
  'POST /orders/batch_cancel': ({ body }) => {
    const { order_ids = [] } = readCancel(body);
    if (order_ids.length > MAX_CANCELS) {
      throw new HttpError(400, `Cancel ${MAX_CANCELS} orders at most.`);
    }
    return { results: order_ids.map((id) => cancel(orders, id)) };
  },
});
