import { randomUUID } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { invalid } from "../../../errors/transept-error.js";
import { type ReadOptions, roomFor, type Storage, type StoredFile } from "../storage/storage.js";

/** One file that a client sent, in the pieces that it came in, for any reader of storage. */
export class UploadedFile implements Storage {
  readonly #file: StoredFile;
  readonly #pieces: readonly Uint8Array[];

  constructor(name: string, pieces: readonly Uint8Array[]) {
    const size = pieces.reduce((sum, piece) => sum + piece.length, 0);
    this.#file = { kind: "file", path: name, size, version: randomUUID() };
    this.#pieces = pieces;
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    return path === this.#file.path ? this.#file : undefined;
  }

  async list(): Promise<[]> {
    return [];
  }

  async read(file: StoredFile, start: number, end: number, { into }: ReadOptions = {}): Promise<Uint8Array> {
    const bytes = roomFor(file, start, end, into);
    let passed = 0;
    for (const piece of this.#pieces) {
      const [from, to] = [Math.max(0, start - passed), Math.min(piece.length, start + bytes.length - passed)];
      if (from < to) bytes.set(piece.subarray(from, to), passed + from - start);
      passed += piece.length;
      // A long copy lets other requests in between its pieces.
      if (from < to) await nextTurn();
    }
    return bytes;
  }

  async change(): Promise<void> {
    throw invalid("An uploaded file cannot be changed. Upload another.");
  }

  remove(): Promise<void> {
    return this.change();
  }
}
