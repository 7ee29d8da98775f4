import { readFileSync } from 'node:fs';
import os from 'node:os';

/** Some systems report their uptime in whole seconds. */
const UPTIME_TOLERANCE_MS = 1000;

/** The machine's clocks at one moment, in milliseconds. */
export interface Clocks {
  readonly wall: number;
  readonly uptime: number;
  /** The boot id. It is empty on systems that have none, such as macOS and Windows. */
  readonly boot: string;
}

let boot: string | undefined;

export function readClocks(): Clocks {
  boot ??= readBootId();
  return { wall: Date.now(), uptime: Math.round(os.uptime() * 1000), boot };
}

/**
 * Nobody can set the uptime, so within one boot it limits the effect of a jump of the wall clock.
 * Without a boot id, a reading is known to be from this boot only if it was taken while this
 * process was running.
 */
export function elapsedMs(from: Clocks, to: Clocks, wasTakenWhileRunning: boolean): number {
  const wall = to.wall - from.wall;
  const uptime = to.uptime - from.uptime;
  const isSameBoot =
    to.boot === from.boot && uptime >= 0 && (to.boot !== '' || wasTakenWhileRunning);
  return Math.max(0, isSameBoot ? Math.min(wall, uptime + UPTIME_TOLERANCE_MS) : wall);
}

function readBootId(): string {
  try {
    return readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
  } catch {
    return '';
  }
}
