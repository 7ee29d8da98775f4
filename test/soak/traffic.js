// Keeps orders in flight, but only as far as it is allowed, so that no fault finds them used up.
const IN_FLIGHT = 32;

export class Traffic {
  next = 0;
  #allowed = 0;
  #inFlight = 0;
  #onChange;

  constructor(send) {
    this.send = send;
  }

  #fill() {
    while (this.#inFlight < IN_FLIGHT && this.next < this.#allowed) {
      this.#inFlight++;
      void this.send(this.next++).then(() => {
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

  /** Lets up to this many more begin, in place of what was allowed before. */
  allow(count) {
    this.#allowed = this.next + count;
    this.#fill();
  }

  /** Resolves when that many more have begun. */
  pass(count) {
    this.allow(count);
    return this.#until(() => this.next === this.#allowed);
  }

  drain() {
    this.allow(0);
    return this.#until(() => this.#inFlight === 0);
  }

  /** Sets orders aside for someone else to send. */
  reserve(count) {
    this.#allowed = this.next += count;
    return [this.next - count, this.next];
  }
}
