import { PassThrough } from "node:stream";
import { RowFailure } from "../../functions/row-failure.js";

export interface ClientCall {
  readonly function: number;
  readonly run: number;
  readonly rows: number;
  readonly arguments: Uint8Array;
}

export interface Answer {
  readonly result: Uint8Array;
  readonly failure: string;
  readonly failedRow?: number;
}

interface Waiting extends Pick<ClientCall, "run" | "rows"> {
  readonly timeoutMillis: number;
  resolve(answer: { result: Uint8Array; millis: number }): void;
  reject(reason: unknown): void;
}

/** The calls of a session's functions, on their way to its client and back. */
export class ClientCalls {
  /** In the order in which the client runs them. */
  readonly #waiting = new Map<number, Waiting>();
  #outbox: PassThrough | undefined;
  /** Only the first call's time runs, since the others wait behind it. */
  #first: { readonly call: number; readonly since: number; readonly timer: NodeJS.Timeout } | undefined;
  #calls = 0;
  #runs = 0;

  /** The stream that a client reads. It replaces any other, and ends with the signal. */
  async *serve(signal: AbortSignal): AsyncGenerator<Partial<ClientCall & { call: number }>> {
    this.#disconnect();
    const outbox = new PassThrough({ objectMode: true });
    this.#outbox = outbox;
    const end = (): void => void (this.#outbox === outbox && this.#disconnect());
    signal.addEventListener("abort", end);
    try {
      signal.throwIfAborted();
      yield {};
      yield* outbox;
    } finally {
      signal.removeEventListener("abort", end);
      end();
    }
  }

  /** A number for the batches of one column. */
  newRun(): number {
    return ++this.#runs;
  }

  /** Gives the result and how long it took, or fails with a RowFailure. */
  ask(request: ClientCall, timeoutMillis: number): Promise<{ result: Uint8Array; millis: number }> {
    return new Promise((resolve, reject) => {
      const { run, rows } = request;
      if (this.#outbox === undefined) return reject(clientLost(rows));
      this.#waiting.set(++this.#calls, { run, rows, timeoutMillis, resolve, reject });
      this.#outbox.write({ ...request, call: this.#calls });
      this.#timeFirst();
    });
  }

  answer(call: number, { result, failure, failedRow }: Answer): void {
    const waiting = this.#take(call);
    if (waiting === undefined) return;
    const { rows } = waiting;
    const isKnown = failedRow !== undefined && failedRow < rows;
    if (failure === "") waiting.resolve({ result, millis: performance.now() - (this.#first?.since ?? 0) });
    else waiting.reject(new RowFailure(isKnown ? failedRow : 0, failure, { rows: isKnown ? 1 : rows }));
    this.#timeFirst();
  }

  /** Stops waiting for the calls of a run. */
  abandon(run: number, reason?: unknown): void {
    for (const [call, waiting] of this.#waiting) if (waiting.run === run) this.#take(call)?.reject(reason);
    this.#timeFirst();
  }

  #take(call: number): Waiting | undefined {
    const waiting = this.#waiting.get(call);
    this.#waiting.delete(call);
    return waiting;
  }

  #timeFirst(): void {
    const [[call, waiting] = []] = this.#waiting;
    if (call === this.#first?.call) return;
    clearTimeout(this.#first?.timer);
    this.#first = undefined;
    if (call === undefined || waiting === undefined) return;
    const { run, rows, timeoutMillis } = waiting;
    const expire = (): void => this.abandon(run, RowFailure.overran(timeoutMillis, 0, rows));
    this.#first = { call, since: performance.now(), timer: setTimeout(expire, timeoutMillis) };
  }

  #disconnect(): void {
    this.#outbox?.end();
    this.#outbox = undefined;
    for (const [call, { rows }] of this.#waiting) this.#take(call)?.reject(clientLost(rows));
    this.#timeFirst();
  }
}

function clientLost(rows: number): RowFailure {
  const message = "Its client has gone, or is not reading ServeCalls. Connect again, and make the table again.";
  return new RowFailure(0, message, { rows, code: "ABORTED" });
}
