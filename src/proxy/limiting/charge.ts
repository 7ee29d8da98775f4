import type Big from 'big.js';
import { reservationsFor, explainRefusal, type Scope } from '../../orders/limits/totals.js';
import type { Store } from '../../store/store.js';
import type { Call } from '../call.js';
import { overLimit } from './refusals.js';

/** Counts an order before it leaves, and takes that back at the end if it surely bought nothing. */
export async function charge(
  call: Call,
  store: Store,
  scope: Scope,
  { value, currency }: { value?: Big; currency: string },
): Promise<void> {
  const additions = reservationsFor(scope, currency, { value });
  const receipt = additions.length > 0 ? await store.reserve(additions) : undefined;
  if (receipt?.isReserved === false) throw overLimit(explainRefusal(additions, receipt.totals));

  call.whenOver(() => {
    if (call.sent && !wasPlainlyRejected(call)) {
      call.spent = value && { value, currency };
      return;
    }
    // A rejected order gets its value back, but still counts among the minute's orders.
    const undone = call.sent ? additions.filter((each) => each.currency !== undefined) : additions;
    // If this fails, the order stays counted, which errs on the safe side.
    receipt?.release?.(undone.map(({ name }) => name)).catch(() => undefined);
  });
}

function wasPlainlyRejected({ status = 0, error, reply }: Call): boolean {
  if (error) return false;
  // A repeated id means that an order exists, and a 408 that one may.
  if (reply?.rejection) return !reply.rejection.repeatedId;
  return status >= 400 && status < 500 && status !== 408;
}
