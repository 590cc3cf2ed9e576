/** Work on the server that follows what is on show: it starts again when its inputs change, and tidies up after itself. */
import { useEffect, useRef, useState } from "preact/hooks";
import { TranseptError } from "../../../errors/transept-error.js";
import { isVisible, status } from "../state/link.js";
import { pause } from "./pause.js";

const POLL_MILLIS = 500;
/** A call that is still on its way would start a live table again, if that were released before it arrived. */
const RELEASE_MILLIS = 1000;

interface Closable {
  close(): Promise<void>;
}

export class Scope {
  readonly #stopping = new AbortController();
  readonly #owned: Closable[] = [];
  #isClosed = false;
  readonly signal = this.#stopping.signal;

  /** The server holds a live table or a snapshot until it is closed. */
  own<Owned extends Closable>(owned: Owned): Owned {
    this.#owned.push(owned);
    if (this.#isClosed) this.close();
    return owned;
  }

  stop(): void {
    this.#stopping.abort();
  }

  close(): void {
    this.#isClosed = true;
    this.stop();
    setTimeout(() => {
      // If the server cannot be told, the session is lost, and all that it held with it.
      for (const owned of this.#owned.splice(0)) owned.close().catch(() => undefined);
    }, RELEASE_MILLIS);
  }
}

export interface Outcome<Value> {
  /** The last one stays until the next is ready. */
  readonly value?: Value;
  readonly error?: TranseptError;
  readonly isLoading: boolean;
  retry(): void;
}

/** A task gives one value, or one after another. Its scope lasts until a later task's value takes the place of its own. */
export function useTask<Value>(
  task: (scope: Scope) => Promise<Value | undefined> | AsyncGenerator<Value>,
  inputs: readonly unknown[],
): Outcome<Value> {
  const [state, setState] = useState<Omit<Outcome<Value>, "retry">>({ isLoading: true });
  const [attempt, setAttempt] = useState(0);
  const showing = useRef<Scope | null>(null);
  useEffect(() => {
    const scope = new Scope();
    const show = (outcome: Pick<Outcome<Value>, "value" | "error">): void => {
      if (scope.signal.aborted) return;
      if (showing.current !== scope) showing.current?.close();
      showing.current = scope;
      setState({ ...outcome, isLoading: false });
    };
    async function run(): Promise<void> {
      const work = task(scope);
      if (work instanceof Promise) show({ value: await work });
      else for await (const value of work) show({ value });
    }
    setState(({ value }) => ({ value, isLoading: true }));
    run().catch((caught) => {
      // Losing the server is said once, for the whole page, and every task starts again when it is back.
      if (status.value === "connected") show({ error: TranseptError.from(caught) });
    });
    return () => (showing.current === scope ? scope.stop() : scope.close());
  }, [...inputs, attempt]);
  useEffect(() => () => showing.current?.close(), []);
  return { ...state, retry: () => setAttempt(attempt + 1) };
}

/** A task on another's value, which is loading or has failed whenever that one is or has. */
export function useDerived<Given, Value>(
  from: Outcome<Given>,
  task: (given: Given, scope: Scope) => Promise<Value | undefined> | AsyncGenerator<Value>,
  inputs: readonly unknown[],
): Outcome<Value> {
  const given = from.value;
  const own = useTask(
    (scope) => (given === undefined ? Promise.resolve(undefined) : task(given, scope)),
    [given, ...inputs],
  );
  return {
    value: own.value,
    error: from.error ?? own.error,
    isLoading: from.isLoading || own.isLoading,
    retry: from.error ? from.retry : own.retry,
  };
}

/** Reads once, and for a live table again and again. Only the grid has a stream, since a browser has so few to spend. */
export async function* polled<Value>(
  isLive: boolean,
  { signal }: Scope,
  read: () => Promise<Value>,
): AsyncGenerator<Value> {
  yield await read();
  while (isLive && !signal.aborted) {
    await pause(POLL_MILLIS, signal);
    if (isVisible.value) yield await read();
  }
}
