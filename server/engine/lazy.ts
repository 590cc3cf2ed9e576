import type { Context } from "./context.js";

export type Loader<Value> = (context: Context) => Promise<Value>;

/** A value that is made when it is first needed, and kept from then on. */
export class Lazy<Value extends object> {
  #state: Value | Loader<Value>;
  #loading: Promise<Value> | undefined;

  constructor(source: Value | Loader<Value>) {
    this.#state = source;
  }

  /** The value, if it has been made. */
  get loaded(): Value | undefined {
    return typeof this.#state === "function" ? undefined : this.#state;
  }

  /** Keeps an equal value in place of the one that was made. */
  replace(equal: Value): void {
    this.#state = equal;
  }

  async load(context: Context): Promise<Value> {
    // Another request's attempt may be cancelled, which is no reason for this one to fail.
    while (this.#loading !== undefined) await this.#loading.catch(() => undefined);
    if (typeof this.#state !== "function") return this.#state;
    this.#loading = (this.#state as Loader<Value>)(context);
    try {
      this.#state = await this.#loading;
      return this.#state;
    } finally {
      this.#loading = undefined;
    }
  }
}
