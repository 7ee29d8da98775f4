// Keeps orders in flight, up to an allowed number, so that every fault has orders left to affect.

/** Redis can write several orders at once. On SQLite, more would only wait for the lock. */
const MAX_IN_FLIGHT = { sqlite: 16, redis: 32 };

export class Traffic {
  next = 0;
  #allowed = 0;
  #inFlight = 0;
  #onChange;

  constructor(store, sendOrder) {
    this.maxInFlight = MAX_IN_FLIGHT[store];
    this.sendOrder = sendOrder;
  }

  #fill() {
    while (this.#inFlight < this.maxInFlight && this.next < this.#allowed) {
      this.#inFlight++;
      void this.sendOrder(this.next++).then(() => {
        this.#inFlight--;
        this.#fill();
      });
    }
    this.#onChange?.();
  }

  #until(isDone) {
    return new Promise((resolve) => {
      this.#onChange = () => isDone() && resolve();
      this.#onChange();
    });
  }

  /** Lets this many more orders start. It replaces the number that was allowed before. */
  allow(count) {
    this.#allowed = this.next + count;
    this.#fill();
  }

  /** Resolves when this many more orders have started. */
  send(count) {
    this.allow(count);
    return this.#until(() => this.next === this.#allowed);
  }

  drain() {
    this.allow(0);
    return this.#until(() => this.#inFlight === 0);
  }

  /** Returns a range of ids that this object will not send. */
  reserve(count) {
    this.#allowed = this.next += count;
    return [this.next - count, this.next];
  }
}
