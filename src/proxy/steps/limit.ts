import type { Limits } from '../../config/limits.js';
import { checkOrder, needsPrice, checkProductAndSide } from '../../orders/limits/check.js';
import { MAX_PRICE_AGE_MS, SHARE_PRICE_MS, type Need } from '../../orders/prices.js';
import type { Call } from '../call.js';
import { charge } from '../limiting/charge.js';
import { askFor } from '../limiting/look-up.js';
import { ORDER_APIS } from '../../orders/parsers/apis.js';
import { parseTradeRequest } from '../../orders/parsers/request.js';
import { halted, inOwnWords, overLimit, stalePrice } from '../limiting/refusals.js';
import type { Services } from '../services.js';
import { standingOf } from '../admit/authorize.js';

/** No halt, limit or store outage stands in the way of a read or a cancel. */
const isExempt = ({ target }: Call): boolean =>
  target.endpoint === 'read' || target.endpoint === 'cancel';

/** Holds a write to the halt, and an order to its limits, as they are at this moment. */
export function limit(call: Call, services: Services): Promise<void> | undefined {
  if (isExempt(call)) return undefined;
  // Look-ups go on if the caller leaves, so its place in flight is held until they end.
  call.hold();
  return limitWrite(call, services)
    .catch(inOwnWords)
    .finally(() => call.release());
}

/** What can have changed for a call that passed `limit`, and then waited for a connection. */
export async function limitAgain(call: Call, services: Services): Promise<void> {
  if (isExempt(call)) return;
  await refuseIfHalted(services).catch(inOwnWords);
  standingOf(call, services.config);
  if (call.pricedAt && performance.now() - call.pricedAt > MAX_PRICE_AGE_MS) throw stalePrice();
}

async function refuseIfHalted({ store }: Services): Promise<void> {
  if (await store.isHalted()) throw halted();
}

async function limitWrite(call: Call, services: Services): Promise<void> {
  // A wait for the clock after this step would let the verdict go stale.
  await services.clock.ready();
  await refuseIfHalted(services);
  if (!standingOf(call, services.config).limits) return;
  await limitOrder(call, services);
  // The look-ups and the store can each take a while.
  await refuseIfHalted(services);
}

async function limitOrder(call: Call, services: Services): Promise<void> {
  const { config, prices, store } = services;
  const reading = parseTradeRequest(ORDER_APIS[config.settings.COINBASE_API], {
    ...call.target,
    method: call.method,
    body: call.body.bytes,
  });
  if (reading.kind === 'quote') return;
  const order =
    reading.kind === 'edit' ? await askFor(call, services, reading.complete) : reading.order;

  const needUnder = (limits: Limits): Need => ({
    product: order.product,
    path: call.target.path,
    withPrice: needsPrice(order, limits),
  });
  const { limits: earlier = {} } = standingOf(call, config);
  const barred = checkProductAndSide(order, earlier);
  if (barred) throw overLimit(barred);
  if (!prices.inHand(needUnder(earlier), SHARE_PRICE_MS)) {
    await askFor(call, services, (ask) => prices.fetch(needUnder(earlier), ask));
  }

  // Nothing is awaited from here to the charge, so one set of limits decides.
  const { limits = {}, scope } = standingOf(call, config);
  const product = prices.inHand(needUnder(limits), MAX_PRICE_AGE_MS);
  if (!product) throw stalePrice();
  const verdict = checkOrder(order, product, limits);
  if ('refusal' in verdict) throw overLimit(verdict.refusal);
  call.pricedAt = product.pricedAt;
  await charge(call, store, scope, { value: verdict.value, currency: product.quoteCurrency });
}
