/** A feature whose code is loaded when it is first used. */
export class Lazy<T> {
  #loaded?: T;
  #loading?: Promise<T>;

  constructor(private readonly create: () => Promise<T>) {}

  /** This is undefined until the feature has been loaded. */
  get loaded(): T | undefined {
    return this.#loaded;
  }

  load(): Promise<T> {
    return (this.#loading ??= this.create().then((feature) => (this.#loaded = feature)));
  }

  /** Runs the work at once if the feature is loaded, and otherwise after loading it. */
  use<Result>(work: (feature: T) => Result): Result | Promise<Result> {
    return this.#loaded ? work(this.#loaded) : this.load().then(work);
  }
}
