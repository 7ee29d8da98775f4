import { allows, ENDPOINT_CLASSES } from '../../coinbase/endpoints.js';
import type { Limits } from '../../config/limits.js';
import { judge, needsPrice, screen, type Refusal } from '../../limits/judge.js';
import { additionsFor, explainRefusal, type Addition } from '../../limits/totals.js';
import type { Receipt } from '../../store/store.js';
import { MAX_PRICE_AGE_MS, SHARE_PRICE_MS, type Need } from '../../upstream/prices.js';
import type { Call } from '../call.js';
import { ProxyError } from '../errors.js';
import { lookUp, readOrder } from '../limiting/orders.js';
import { halted, inOwnWords, overLimit, unavailable } from '../limiting/refusals.js';
import { standingOf, type Standing } from '../limiting/standing.js';
import type { Services } from '../services.js';

/** No halt, limit or store outage stands in the way of a read or a cancel. */
const isExempt = ({ target }: Call): boolean =>
  target.endpoint === 'read' || target.endpoint === 'cancel';

/** Holds a write to the halt, and an order to its limits, as they are at this moment. */
export function limit(call: Call, services: Services): Promise<void> | undefined {
  if (isExempt(call)) return undefined;
  // A wait for the clock after this step would let the verdict go stale.
  const measuring = services.clock.ready();
  if (measuring) return measuring.then(() => limit(call, services));
  if (!standingNow(call, services).limits) return refuseIfHalted(call, services);
  // Look-ups go on if the caller leaves, so its place in flight is held until they end.
  call.hold();
  return limitOrder(call, services)
    .catch(inOwnWords)
    .finally(() => call.release());
}

export function refuseIfHalted(call: Call, { store }: Services): Promise<void> | undefined {
  if (isExempt(call)) return undefined;
  const refuseIf = (isHalted: boolean): undefined => {
    if (isHalted) throw halted();
  };
  try {
    const answer = store.isHalted();
    if (answer instanceof Promise) return answer.then(refuseIf, inOwnWords);
    refuseIf(answer);
    return undefined;
  } catch (error) {
    return inOwnWords(error);
  }
}

/** The callers file may have changed since the call was admitted. */
function standingNow(call: Call, { config }: Services): Standing {
  const standing = standingOf(config, call.caller);
  if (standing && allows(standing.access, ENDPOINT_CLASSES[call.target.endpoint].needs)) {
    return standing;
  }
  throw new ProxyError(
    'access_denied',
    "This caller's token or level was taken away while the request waited.",
  );
}

function refuse(refusal: Refusal | undefined): void {
  if (refusal) throw overLimit(refusal);
}

async function limitOrder(call: Call, services: Services): Promise<void> {
  const { prices, store } = services;
  const limitsNow = (): Limits => standingNow(call, services).limits ?? {};
  await refuseIfHalted(call, services);
  const reading = readOrder(call, services);
  if (reading.kind === 'quote') return;

  const order =
    reading.kind === 'edit' ? await lookUp(call, services, reading.complete) : reading.order;
  refuse(screen(order, limitsNow()));
  const need = (limits: Limits): Need => ({
    product: order.product,
    path: call.target.path,
    withPrice: needsPrice(order, limits),
  });
  const mustAsk = !prices.inHand(need(limitsNow()), SHARE_PRICE_MS);
  if (mustAsk) await lookUp(call, services, (ask) => prices.fetch(need(limitsNow()), ask));
  if (mustAsk || reading.kind === 'edit') await refuseIfHalted(call, services);

  // Nothing is awaited from here to the charge, so one set of limits decides.
  const { limits = {}, scope } = standingNow(call, services);
  const product = prices.inHand(need(limits), MAX_PRICE_AGE_MS);
  if (!product) throw unavailable('the price grew stale while the order waited for its turn');
  const verdict = judge(order, product, limits);
  if ('refusal' in verdict) throw overLimit(verdict.refusal);

  const { quoteCurrency: currency } = product;
  const additions = additionsFor(scope, currency, verdict.value);
  const receipt = additions.length > 0 ? await store.charge(additions) : undefined;
  if (receipt && !receipt.giveBack) throw overLimit(explainRefusal(additions, receipt.totals));
  call.whenOver(() => {
    const isKept = call.sent && !wasPlainlyRejected(call);
    if (isKept) call.spent = verdict.value && { value: verdict.value, currency };
    else giveBack(call, additions, receipt);
  });
}

function wasPlainlyRejected({ status = 0, error, reply }: Call): boolean {
  if (error) return false;
  // A repeated id means that an order exists, and a 408 that one may.
  return reply?.rejection
    ? !reply.rejection.repeatedId
    : status >= 400 && status < 500 && status !== 408;
}

/** A rejected order gets its value back, but still counts among the minute's orders. */
function giveBack(call: Call, additions: Addition[], receipt: Receipt | undefined): void {
  const names = additions.filter(({ currency }) => currency ?? !call.sent).map(({ name }) => name);
  // If this fails, the order stays counted, which errs on the safe side.
  receipt?.giveBack?.(names).catch(() => undefined);
}
