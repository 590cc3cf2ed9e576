import { randomBytes } from "node:crypto";
import { setMaxListeners } from "node:events";
import { pastLimit } from "../../errors/limits.js";
import { invalid } from "../../errors/transept-error.js";
import type { Pool } from "../engine/pool.js";
import { ClientCalls } from "./client-calls.js";
import { Losses } from "./losses.js";
import { Shelf } from "./shelf.js";

const MOST_UPLOADS = 1024;

/** One client's private tables. */
export class Session {
  /** Unguessable, since knowing it is all that it takes to use the session. */
  readonly id = randomBytes(18).toString("base64url");
  readonly saved: Shelf;
  readonly held: Shelf;
  readonly lost = new Losses();
  readonly calls = new ClientCalls();
  readonly #uploads = new Map<string, { pieces: Uint8Array[]; bytes: number }>();
  readonly #building = new Map<string, Promise<unknown>>();
  readonly #ended = new AbortController();

  constructor(pool: Pool) {
    this.saved = new Shelf(pool);
    this.held = new Shelf(pool);
    // Every call in the session listens.
    setMaxListeners(0, this.signal);
  }

  /** Aborted when the session ends, with the reason. */
  get signal(): AbortSignal {
    return this.#ended.signal;
  }

  /** Keeps a piece of an upload, and gives all its pieces so far. An offset of 0 starts it afresh. */
  addPiece(handle: string, offset: number, piece: Uint8Array): readonly Uint8Array[] {
    const upload = (offset === 0 ? undefined : this.#uploads.get(handle)) ?? { pieces: [], bytes: 0 };
    if (offset !== upload.bytes) {
      throw invalid(
        `A piece of an upload starts at byte ${offset}, but ${upload.bytes} bytes have arrived. Send the pieces in order, from 0.`,
      );
    }
    if (this.#uploads.size >= MOST_UPLOADS && !this.#uploads.has(handle))
      throw pastLimit(MOST_UPLOADS, "unfinished uploads in a session", "Finish some, or release their handles");
    this.#uploads.set(handle, upload);
    upload.pieces.push(piece);
    upload.bytes += piece.length;
    return upload.pieces;
  }

  /** Lets go of what is held under the handle, and of any pieces uploaded for it. */
  release(handle: string): void {
    this.#uploads.delete(handle);
    this.held.remove(handle);
    this.lost.handles.delete(handle);
  }

  /** Runs `build` when no other request is building the same handle, so that a held step starts only once. */
  async buildAlone<Result>(handle: string, build: () => Promise<Result>): Promise<Result> {
    while (this.#building.has(handle)) await this.#building.get(handle)?.catch(() => undefined);
    const building = build();
    this.#building.set(handle, building);
    try {
      return await building;
    } finally {
      this.#building.delete(handle);
    }
  }

  close(reason: Error): void {
    this.#ended.abort(reason);
    this.#uploads.clear();
    this.saved.close();
    this.held.close();
  }
}
