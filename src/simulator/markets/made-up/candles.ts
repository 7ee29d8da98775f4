import { HttpError, wholeNumber } from '../../routing.js';
import { priceAt, type Product } from './products.js';

const MAX_CANDLES = 350;
const SAMPLES = 12;
const MINUTES = new Map([
  ['ONE_MINUTE', 1],
  ['FIVE_MINUTE', 5],
  ['FIFTEEN_MINUTE', 15],
  ['THIRTY_MINUTE', 30],
  ['ONE_HOUR', 60],
  ['TWO_HOUR', 120],
  ['FOUR_HOUR', 240],
  ['SIX_HOUR', 360],
  ['ONE_DAY', 1440],
]);

type Candle = Record<'start' | 'low' | 'high' | 'open' | 'close' | 'volume', string>;

/** `start` and `end` are in seconds. */
export function candle(product: Product, start: number, end: number): Candle {
  const at = (step: number): number =>
    priceAt(product, (start + ((end - start) * step) / SAMPLES) * 1000);
  const prices = Array.from({ length: SAMPLES + 1 }, (_, step) => at(step));
  return {
    start: `${start}`,
    low: Math.min(...prices).toFixed(2),
    high: Math.max(...prices).toFixed(2),
    open: at(0).toFixed(2),
    close: at(SAMPLES).toFixed(2),
    volume: ((end - start) / 100).toFixed(2),
  };
}

export function lastDay(product: Product): Candle & { change: string } {
  const now = Date.now() / 1000;
  const day = candle(product, now - 86_400, now);
  return { ...day, change: ((Number(day.close) / Number(day.open) - 1) * 100).toFixed(4) };
}

/** The newest candle comes first, as at Coinbase. */
export function candles(product: Product, query: URLSearchParams): Candle[] {
  const minutes = MINUTES.get(query.get('granularity') ?? '');
  if (!minutes) throw new HttpError(400, 'granularity is missing or unknown.');
  const width = minutes * 60;
  const now = Math.floor(Date.now() / 1000);
  const end = wholeNumber(query, 'end', now);
  const start = wholeNumber(query, 'start', end - (MAX_CANDLES - 1) * width);
  if (start > end || end - start > MAX_CANDLES * width) {
    throw new HttpError(400, `start must come before end, by ${MAX_CANDLES} candles at most.`);
  }
  const rows = [];
  for (let at = Math.floor(Math.min(end, now) / width) * width; at >= start; at -= width) {
    rows.push(candle(product, at, Math.min(at + width, now)));
  }
  return rows.slice(0, wholeNumber(query, 'limit', MAX_CANDLES));
}
