// The two limits that depend on earlier orders. The store keeps the counters named here.
import Big from 'big.js';
import type { Limits } from '../../config/limits.js';
import type { Approval, Refusal } from './check.js';

/** Values are counted in whole hundred-millionths, rounded up. */
const UNITS = 100_000_000;
const DAY_MS = 86_400_000;
const MINUTE_MS = 60_000;

/** Whose totals, and under which limits. */
export interface Scope {
  readonly account: string;
  readonly shared: Limits | undefined;
  readonly caller: { readonly name: string; readonly limits?: Limits } | undefined;
}

export interface Total {
  readonly name: string;
  readonly windowMs: number;
  readonly cap?: bigint;
  readonly isShared: boolean;
  /** Set for a day's value, and not for a minute's orders. */
  readonly currency?: string;
}

export interface OrderReservation extends Total {
  readonly amount: bigint;
}

const toUnits = (value: Big): bigint => BigInt(value.times(UNITS).round(0, Big.roundUp).toFixed());
const fromUnits = (units: bigint): string => new Big(units.toString()).div(UNITS).toFixed();

export function keepsTotals(limits: Limits | undefined): boolean {
  return Boolean(limits?.max_daily_value ?? limits?.max_orders_per_minute);
}

/** The totals for all callers and for this one. Both are kept if either has a cap, and else neither. */
function bothTotals({ account, shared, caller }: Scope, currency?: string): Total[] {
  const capOf = (limits: Limits | undefined): bigint | undefined => {
    if (!currency) {
      return limits?.max_orders_per_minute ? BigInt(limits.max_orders_per_minute) : undefined;
    }
    const most = limits?.max_daily_value;
    return most && toUnits(most.get(currency) ?? new Big(0));
  };
  const kind = `${account}:${currency ? `value:${currency}` : 'orders'}`;
  const windowMs = currency ? DAY_MS : MINUTE_MS;
  const totals = [{ name: `${kind}:all`, windowMs, currency, cap: capOf(shared), isShared: true }];
  if (caller) {
    totals.push({
      name: `${kind}:caller:${caller.name}`,
      windowMs,
      currency,
      cap: capOf(caller.limits),
      isShared: false,
    });
  }
  return totals.some(({ cap }) => cap !== undefined) ? totals : [];
}

/** What one order adds. */
export function reservationsFor(
  scope: Scope,
  currency: string,
  { value }: Approval,
): OrderReservation[] {
  return [
    ...(value
      ? bothTotals(scope, currency).map((total) => ({ ...total, amount: toUnits(value) }))
      : []),
    ...bothTotals(scope).map((total) => ({ ...total, amount: 1n })),
  ];
}

function roomIn({ cap }: Total, used = 0n): bigint | undefined {
  if (cap === undefined) return undefined;
  return cap > used ? cap - used : 0n;
}

/** Words why the additions did not fit, from the totals as they were. It names the least room. */
export function explainRefusal(
  additions: readonly OrderReservation[],
  used: readonly bigint[],
): Refusal {
  const [full] = additions
    .flatMap((addition, index) => {
      const room = roomIn(addition, used[index]);
      return room !== undefined && addition.amount > room ? [{ ...addition, room }] : [];
    })
    .sort((a, b) => b.windowMs - a.windowMs || Number(a.room - b.room));
  if (!full) return { limit: 'max_daily_value', message: "The day's total is too large to count." };

  const { currency, amount, room, cap = 0n } = full;
  const whose = full.isShared ? 'for all callers together' : 'for this caller';
  if (!currency) {
    return {
      limit: 'max_orders_per_minute',
      message: `max_orders_per_minute is ${cap} ${whose}, and 0 are left. Wait up to a minute, and send it again.`,
    };
  }
  return {
    limit: 'max_daily_value',
    message: `The order counts as ${fromUnits(amount)} ${currency}, and ${fromUnits(room)} ${currency} is left of max_daily_value, which is ${fromUnits(cap)} ${currency} in any 24 hours ${whose}. Make the order smaller, or wait.`,
  };
}

/** The totals that have a cap, for the given currencies and for the count of orders. */
export function cappedTotals(scope: Scope, currencies: Iterable<string>): Total[] {
  return [...currencies, undefined]
    .flatMap((currency) => bothTotals(scope, currency))
    .filter(({ cap }) => cap !== undefined);
}

export interface Remaining {
  daily_value?: Record<string, string>;
  orders_per_minute?: number;
}

export function describeRemaining(totals: readonly Total[], used: readonly bigint[]): Remaining {
  const remaining: Remaining = {};
  // The most room first, so that the least is what stays.
  const rooms = totals
    .map((total, index) => ({ ...total, room: roomIn(total, used[index]) ?? 0n }))
    .sort((a, b) => Number(b.room - a.room));
  for (const { currency, room } of rooms) {
    if (currency) (remaining.daily_value ??= {})[currency] = fromUnits(room);
    else remaining.orders_per_minute = Number(room);
  }
  return remaining;
}
