import { setMaxListeners } from "node:events";
import { TranseptError } from "../../errors/transept-error.js";

/** Aborted calls get this long to undo their writes and to tell their clients. */
const UNWIND_MILLIS = 1500;

function serverStopping(): TranseptError {
  return new TranseptError("UNAVAILABLE", "The server is stopping. Try again when it is back.");
}

export interface CallUnderWay {
  /** Says that the call lasts until it is cancelled, so that a server which is stopping does not wait for it. */
  markEndless(): void;
  end(): void;
}

/** Resolves when all of them have, or after the time. */
async function within(millis: number, awaited: Iterable<Promise<void>>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([Promise.all(awaited), new Promise((resolve) => (timer = setTimeout(resolve, millis)))]);
  clearTimeout(timer);
}

function latch(): { opened: Promise<void>; open(): void } {
  let open = (): void => undefined;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { opened, open };
}

/** The calls under way, so that the server can stop without cutting them short. */
export class Calls {
  readonly #open = new Set<{ stop: AbortController; finite: Promise<void>; ended: Promise<void> }>();
  readonly #stopping = new AbortController();
  #isDrained = false;

  constructor() {
    // Everyone who watches the server's health listens.
    setMaxListeners(0, this.stopping);
  }

  /** Aborts when the server begins to stop. */
  get stopping(): AbortSignal {
    return this.#stopping.signal;
  }

  get count(): number {
    return this.#open.size;
  }

  /** While it stops, the server serves only open sessions, since a call under way may depend on its client's next. */
  admit(stop: AbortController, { hasSession }: { hasSession: boolean }): CallUnderWay {
    if (this.#isDrained || (this.stopping.aborted && !hasSession)) throw serverStopping();
    const [finite, ended] = [latch(), latch()];
    const entry = { stop, finite: finite.opened, ended: ended.opened };
    this.#open.add(entry);
    return {
      markEndless: finite.open,
      end: () => {
        this.#open.delete(entry);
        finite.open();
        ended.open();
      },
    };
  }

  /** Lets the calls that are under way finish, then aborts whatever is left. */
  async drain(graceMillis: number): Promise<void> {
    this.#stopping.abort(serverStopping());
    await within(
      graceMillis,
      [...this.#open].map(({ finite }) => finite),
    );
    this.#isDrained = true;
    const left = [...this.#open];
    for (const { stop } of left) stop.abort(serverStopping());
    await within(
      UNWIND_MILLIS,
      left.map(({ ended }) => ended),
    );
  }
}
