import type { JournalRecord } from '../../store/journal.js';
import type { RefuseDecision } from '../decision.js';

function describe({ time, orderId, outcome }: JournalRecord): string {
  const name = orderId ? `order ${orderId}` : 'an order';
  return `${name} from ${new Date(time).toISOString()}, whose outcome is ${outcome}`;
}

export function duplicateId(earlier: JournalRecord): RefuseDecision {
  const message = earlier.clientOrderId
    ? `This client id was already used for ${describe(earlier)}. This request was not sent. Use a new id for each new order.`
    : `This request repeats ${describe(earlier)}, so it was not sent. Use a new client id for each new order.`;
  return { action: 'refuse', code: 'duplicate_order_id', message };
}

function adviceFor({ outcome, clientOrderId }: JournalRecord): string {
  if (outcome === 'pending') return 'Wait, and send exactly the same request again.';
  const how = clientOrderId ? 'by its client id' : 'by its product, size and time';
  return `Look the order up ${how}, and check your fills. Not finding it does not prove that it was never placed.`;
}

export function earlierOrderUnknown(earlier: JournalRecord): RefuseDecision {
  const message = `This request repeats ${describe(earlier)}. Sending it again could place it twice, so it was not sent. ${adviceFor(earlier)}`;
  return { action: 'refuse', code: 'outcome_unknown', message };
}
