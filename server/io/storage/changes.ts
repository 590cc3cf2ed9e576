import { invalid, TranseptError } from "../../../errors/transept-error.js";

/** A file that is being written. Await each call before the next. It holds no descriptor between them. */
export interface NewFile {
  /** The pieces must not change afterwards. */
  append(pieces: readonly Uint8Array[]): Promise<void>;
  close(): Promise<void>;
}

export interface FileOptions {
  /** It refers to the other files, and so appears only after them. */
  readonly isLast?: boolean;
}

/** Changes that no reader sees until all are ready. */
export abstract class Changes {
  readonly #abandoned = new AbortController();
  readonly #underWay = new Set<Promise<unknown>>();
  readonly #locations = new Set<string>();
  /** It aborts when the caller cancels, and when any part of the work fails. */
  protected readonly signal: AbortSignal;

  constructor(signal: AbortSignal) {
    this.signal = AbortSignal.any([signal, this.#abandoned.signal]);
  }

  /** Starts a file, with the directories above it, in place of any that is there. */
  abstract create(path: string, options?: FileOptions): Promise<NewFile>;
  /** Deletes a file, if it is there, after the new ones have appeared. */
  abstract remove(path: string): Promise<void>;
  protected abstract commit(): Promise<void>;
  /** Puts back what it can, and never fails. */
  protected abstract undo(): Promise<void>;

  /** Writes a whole file. */
  async write(
    path: string,
    pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    options?: FileOptions,
  ): Promise<void> {
    const file = await this.create(path, options);
    for await (const piece of pieces) await file.append([piece]);
    await file.close();
  }

  async run(work: (changes: Changes) => Promise<void>): Promise<void> {
    try {
      await work(this);
      await this.commit();
    } catch (caught) {
      this.#abandoned.abort(new TranseptError("ABORTED", "The write was abandoned."));
      await Promise.allSettled(this.#underWay);
      await this.undo();
      throw caught;
    }
  }

  /** Does something that leaves a trace. None starts after a failure, and undoing waits for those that have. */
  protected async step<Result>(action: () => Promise<Result>): Promise<Result> {
    this.signal.throwIfAborted();
    const running = action();
    this.#underWay.add(running);
    try {
      return await running;
    } finally {
      this.#underWay.delete(running);
    }
  }

  protected requireFirstUse(location: string, path: string): void {
    if (this.#locations.has(location))
      throw invalid(`${JSON.stringify(path)} would be written twice. Give each file a path of its own.`);
    this.#locations.add(location);
  }
}

/** For tidying up, which must not hide the failure that called for it, nor fail a write that has taken effect. */
export function ignoreFailure(): undefined {
  return undefined;
}
