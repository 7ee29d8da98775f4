import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Logger } from '../log.js';
import type { Store } from '../store/store.js';
import type { CallView } from './request/call.js';
import { ProxyError } from './request/errors.js';

const POLL_MS = 1000;

/** No halt and no store outage may stop a read or a cancel. */
export function canBeHalted({ target }: CallView<'target'>): boolean {
  return target.endpoint !== 'read' && target.endpoint !== 'cancel';
}

/** Refuses writes while the owner has halted trading, and logs each halt and resume. */
export class Halt {
  /** These writes may have passed the check, so `halt --cancel` waits until they are over. */
  writesInFlight = 0;
  #wasHalted?: boolean;
  #timer?: NodeJS.Timeout;
  #nextRead?: Promise<boolean>;

  constructor(
    private readonly store: Pick<Store, 'isHalted'>,
    private readonly log: Logger,
  ) {}

  /** Requests read the store themselves. The polling only keeps the log and the metric current. */
  startPolling(): void {
    const poll = (): void => void this.isOn().catch(() => undefined);
    poll();
    this.#timer = setInterval(poll, POLL_MS).unref();
  }

  stopPolling(): void {
    clearInterval(this.#timer);
  }

  async isOn(): Promise<boolean> {
    const halted = await this.store.isHalted();
    if (this.#wasHalted === !halted) {
      this.log.warn({ halted }, halted ? 'trading halted' : 'trading resumed');
    }
    return (this.#wasHalted = halted);
  }

  check(call: CallView<'target' | 'whenOver'>): Promise<void> | undefined {
    if (!canBeHalted(call)) return undefined;
    this.writesInFlight++;
    call.whenOver(this.#endWrite);
    return this.refuseIfOn();
  }

  async refuseIfOn(): Promise<void> {
    if (!(await this.#readSoon())) return;
    throw new ProxyError(
      'halted',
      "The proxy's owner has halted trading, so this was not sent. Reads, previews and cancels still work. Only the owner can resume.",
    );
  }

  /**
   * The requests that arrive in one turn of the event loop share one read of the store. That read
   * begins after all of them have arrived, so none is checked against an older state.
   */
  #readSoon(): Promise<boolean> {
    return (this.#nextRead ??= nextTurn().then(() => {
      this.#nextRead = undefined;
      return this.isOn();
    }));
  }

  readonly #endWrite = (): void => {
    this.writesInFlight--;
  };
}
