import { LookupError } from '../../coinbase/internal-request.js';
import { CannotValueError } from '../../orders/parsers/order.js';
import { StoreError } from '../../store/store.js';
import { ProxyError } from '../errors.js';

export function halted(): ProxyError {
  return new ProxyError(
    'halted',
    "The proxy's owner has halted trading, so this was not sent. Reads, previews and cancels still work. Only the owner can resume.",
  );
}

export function overLimit({ limit, message }: { limit: string; message: string }): ProxyError {
  return new ProxyError('limit_exceeded', `${message} It was not sent.`, { limit });
}

function unavailable(cause: string): ProxyError {
  return new ProxyError(
    'limit_unavailable',
    `The limits and the halt could not be checked, so nothing was sent: ${cause}. Try again shortly.`,
  );
}

export function stalePrice(): ProxyError {
  return unavailable('the price grew stale while the order waited for its turn or its connection');
}

/** Throws what went wrong in a reader, a look-up or the store as one of the proxy's own errors. */
export function inOwnWords(error: unknown): never {
  if (error instanceof CannotValueError) {
    throw overLimit({ limit: 'cannot_be_valued', message: error.message });
  }
  if (error instanceof LookupError) {
    throw unavailable(`a look-up of the order, its product or its price failed (${error.message})`);
  }
  if (error instanceof StoreError) throw unavailable(error.message);
  throw error;
}
