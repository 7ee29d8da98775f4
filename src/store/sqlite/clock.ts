import { readFileSync } from 'node:fs';
import os from 'node:os';

/** Some systems report their uptime in whole seconds. */
const UPTIME_SLACK_MS = 1000;

/** The machine's clocks at one moment, in milliseconds. */
export interface Clocks {
  readonly wall: number;
  readonly uptime: number;
  readonly boot: string;
}

let boot: string | undefined;

export function readClocks(): Clocks {
  boot ??= readBootId();
  return { wall: Date.now(), uptime: Math.round(os.uptime() * 1000), boot };
}

/** Uptime cannot be set, so it bounds a step of the wall clock. Across boots there is no bound. */
export function elapsedMs(from: Clocks, to: Clocks): number {
  const wall = to.wall - from.wall;
  const uptime = to.uptime - from.uptime;
  const sameBoot = to.boot === from.boot && uptime >= 0;
  return Math.max(0, sameBoot ? Math.min(wall, uptime + UPTIME_SLACK_MS) : wall);
}

function readBootId(): string {
  try {
    return readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
  } catch {
    return '';
  }
}
