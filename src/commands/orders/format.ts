import type { JournalRecord } from '../../store/journal.js';
import { displayWidth, printable } from '../terminal.js';

/** Turns a batch of records into lines, each with its line break. */
export type FormatRecords = (records: readonly JournalRecord[]) => string;

const typeOf = ({ kind, type }: JournalRecord): string | undefined =>
  kind === 'edit' ? 'edit' : type;

function toJson(record: JournalRecord): object {
  return {
    time: new Date(record.time).toISOString(),
    request_id: record.requestId,
    caller: record.caller,
    client_order_id: record.clientOrderId ?? null,
    order_id: record.orderId ?? null,
    product: record.product ?? null,
    side: record.side ?? null,
    type: typeOf(record) ?? null,
    size: record.size ?? null,
    // Without this, a buy for 20 USD would read as a buy of 20 BTC.
    size_in_quote: record.isQuoteSize ? true : undefined,
    price: record.price ?? null,
    value: record.value ?? null,
    currency: record.currency ?? null,
    outcome: record.outcome,
    reason: record.reason ?? null,
  };
}

export const formatJsonLines: FormatRecords = (records) =>
  records.map((record) => `${printable(JSON.stringify(toJson(record)))}\n`).join('');

function sizeWithUnit({ size, isQuoteSize, product }: JournalRecord): string | undefined {
  const [base, quote, futuresVenue] = product?.split('-') ?? [];
  // The size of a futures order is in contracts, and that of some edits is in an unknown unit.
  if (!size || !quote || futuresVenue || isQuoteSize === undefined) return size;
  return `${size} ${isQuoteSize ? quote : base}`;
}

const COLUMNS: Record<string, (record: JournalRecord) => string | undefined> = {
  'TIME (UTC)': ({ time }) => new Date(time).toISOString().slice(0, 19).replace('T', ' '),
  CALLER: ({ caller }) => caller,
  PRODUCT: ({ product }) => product,
  SIDE: ({ side }) => side,
  TYPE: typeOf,
  SIZE: sizeWithUnit,
  PRICE: ({ price }) => price,
  VALUE: ({ value, currency = '' }) => value && `${value} ${currency}`.trim(),
  OUTCOME: ({ outcome }) => outcome,
  'CLIENT ID': ({ clientOrderId }) => clientOrderId,
};
const LAST_HEADING = 'ORDER ID, REASON';
/** A UUID with a client's prefix fits. `--json` has the whole text. */
const MAX_CELL_LENGTH = 48;

function cell(text = ''): string {
  const shown = printable(text) || '-';
  if (shown.length <= MAX_CELL_LENGTH) return shown;
  return `${shown.slice(0, MAX_CELL_LENGTH - 3).replace(/[\ud800-\udbff]$/, '')}...`;
}

function toRow(record: JournalRecord): string[] {
  const details = [record.orderId, record.reason].filter(Boolean).join(', ');
  return [...Object.values(COLUMNS).map((read) => cell(read(record))), printable(details) || '-'];
}

/**
 * The journal may be too long to hold in memory, so the first batch sets the widths. If a later
 * batch needs wider columns, the headings are printed again.
 */
export function createTable(): FormatRecords {
  const headings = [...Object.keys(COLUMNS), LAST_HEADING];
  let widths = Object.keys(COLUMNS).map(() => 0);
  const pad = (text: string, column: number): string =>
    text + ' '.repeat(Math.max(0, (widths[column] ?? 0) - displayWidth(text)));

  return (records) => {
    const rows = records.map(toRow);
    const needed = widths.map((width, column) =>
      Math.max(width, ...[headings, ...rows].map((row) => displayWidth(row[column] ?? ''))),
    );
    if (needed.some((width, column) => width !== widths[column])) rows.unshift(headings);
    widths = needed;
    return rows.map((row) => `${row.map(pad).join('  ')}\n`).join('');
  };
}
