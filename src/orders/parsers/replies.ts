import type { IncomingHttpHeaders } from 'node:http';
import Big from 'big.js';
import { z } from 'zod';
import { highest, lowest, PLAIN_DECIMAL } from './decimals.js';
import {
  LookupError,
  type QueryCoinbase,
  type InternalRequest,
} from '../../coinbase/internal-request.js';
import { PartialList, CannotValueError, type OpenOrder, type Price } from './order.js';

const MAX_PAGES = 200;

/** Safe in a path and on a terminal. */
export const ID = /^[\w-]{1,128}$/;
export const Id = z.string().regex(ID);
/** Only ever shown, so an odd one must not keep an order from being cancelled. */
export const Label = Id.catch('unknown');
export const Currency = z
  .string()
  .regex(/^[A-Za-z\d]{1,16}$/)
  .toUpperCase();

const Decimal = z
  .string()
  .regex(PLAIN_DECIMAL)
  .transform((text) => new Big(text));
export const Amount = Decimal.refine((amount) => amount.gt(0));
/** A reply fills an unused amount with "" or "0". */
export const OptionalAmount = z
  .union([Decimal, z.literal('')])
  .nullish()
  .transform((amount) => (amount && amount.gt(0) ? amount : undefined));

export const publicGet = (path: string): InternalRequest => ({
  method: 'GET',
  path,
  signed: false,
});
export const signedGet = (path: string): InternalRequest => ({ method: 'GET', path, signed: true });

/** `ifAbsent` is thrown for a 404. */
export async function lookUp<T>(
  ask: QueryCoinbase,
  question: InternalRequest,
  shape: z.ZodType<T>,
  ifAbsent?: CannotValueError,
): Promise<{ reply: T; headers: IncomingHttpHeaders }> {
  const { status, headers, json } = await ask(question);
  if (status === 404 && ifAbsent) throw ifAbsent;
  if (status !== 200) throw new LookupError(`Coinbase answered with status ${status}`);
  return { reply: parseReply(shape, json), headers };
}

export function parseReply<T>(shape: z.ZodType<T>, json: unknown): T {
  const parsed = shape.safeParse(json);
  if (!parsed.success) throw new LookupError("Coinbase's reply was not of the expected shape");
  return parsed.data;
}

/** `readPage` gets the end of a query: empty, or `&name=cursor`. It gives `next` if more follow. */
export async function* pages<T>(
  cursorName: string,
  readPage: (cursorQuery: string) => Promise<{ rows: T[]; next?: string }>,
): AsyncGenerator<T> {
  const seen = new Set<string>();
  let cursorQuery = '';
  while (seen.size < MAX_PAGES) {
    const { rows, next } = await readPage(cursorQuery);
    yield* rows;
    if (next === undefined) return;
    if (next === '' || seen.has(next))
      throw new LookupError('Coinbase gave no way to the next page');
    seen.add(next);
    cursorQuery = `&${new URLSearchParams({ [cursorName]: next }).toString()}`;
  }
  throw new LookupError(`Coinbase's list did not end within ${MAX_PAGES} pages`);
}

/** Reads every list, even after one has failed. */
export async function gather(lists: AsyncIterable<OpenOrder>[]): Promise<OpenOrder[]> {
  const found = new Map<string, OpenOrder>();
  let fault: LookupError | undefined;
  for (const list of lists) {
    try {
      for await (const order of list) found.set(order.id, order);
    } catch (error) {
      if (!(error instanceof LookupError)) throw error;
      fault ??= error;
    }
  }
  if (fault) throw new PartialList(fault.message, [...found.values()]);
  return [...found.values()];
}

/** A crossed book must not lower the ask, which is what orders are valued at. */
export function toPrice(bid: Big, ask: Big): Price {
  return { bid: lowest([bid, ask]), ask: highest([bid, ask]) };
}

export async function askEach(
  ask: QueryCoinbase,
  questions: readonly InternalRequest[],
): Promise<void> {
  for (const question of questions) {
    try {
      await ask(question);
    } catch {
      // The rest must still be tried, and the next list shows what this one left.
    }
  }
}

export const unknownProduct = (id: string): CannotValueError =>
  new CannotValueError(`Coinbase lists no product ${id}. Check product_id.`);

export const notSpot = (id: string): CannotValueError =>
  new CannotValueError(
    `${id} is not a spot product, so it cannot be valued. Trade a spot product.`,
  );

export const unknownOrder = (): CannotValueError =>
  new CannotValueError(
    'Coinbase has no order with that id. Check it, or wait if the order is new.',
  );

export const uneditable = (what: string): CannotValueError =>
  new CannotValueError(`An edit of ${what} cannot be valued. Cancel it and place a new order.`);
