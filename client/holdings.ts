/** What `onReconnect` is told. */
export interface Reconnection {
  /** If so, published tables are gone too, but for those made at start. Otherwise only the lease lapsed. */
  readonly serverRestarted: boolean;
  /** The names that the session had saved. Its uploads, snapshots and live tables went as well. */
  readonly lostNames: readonly string[];
  /** The same, in a sentence. */
  readonly message: string;
}

const RADIX = 36;

/** @internal What a client may have in its session, so that it can tell the next session what was lost. */
export class Holdings {
  readonly #handles = new Set<string>();
  readonly #saved = new Set<string>();
  readonly #lostNames = new Set<string>();
  #issued = 0;
  /** Handles from this number on were issued after the last call that the server answered. */
  #answered = 0;

  issueHandle(): string {
    const handle = (this.#issued++).toString(RADIX);
    this.#handles.add(handle);
    return handle;
  }

  releaseHandle(handle: string): void {
    this.#handles.delete(handle);
  }

  /** Call it as a call starts, and call what it returns once the server has answered. */
  startCall(): () => void {
    const issued = this.#issued;
    return () => {
      this.#answered = Math.max(this.#answered, issued);
    };
  }

  noteKept(name: string, { publish }: { publish: boolean }): void {
    this.#lostNames.delete(name);
    if (!publish) this.#saved.add(name);
  }

  noteDropped(name: string): void {
    this.#saved.delete(name);
    this.#lostNames.delete(name);
  }

  /** The request that opens a session. */
  losses(): { lostHandles: string[]; lostNames: string[] } {
    const lostHandles = [...this.#handles].filter((handle) => Number.parseInt(handle, RADIX) < this.#answered);
    return { lostHandles, lostNames: [...this.#lostNames, ...this.#saved] };
  }

  noteReconnection(serverRestarted: boolean): Reconnection {
    const lostNames = [...this.#saved];
    for (const name of lostNames) this.#lostNames.add(name);
    this.#saved.clear();
    const lost = [
      "the session's uploads, snapshots and live tables",
      ...(lostNames.length > 0 ? [`the saved ${lostNames.map((name) => JSON.stringify(name)).join(", ")}`] : []),
      ...(serverRestarted ? ["the tables that clients had published"] : []),
    ];
    const cause = serverRestarted ? "the server restarted" : "the session's lease lapsed";
    return { serverRestarted, lostNames, message: `Reconnected after ${cause}. Lost: ${lost.join("; ")}.` };
  }
}
