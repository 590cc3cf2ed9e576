import { setImmediate as nextTurn } from "node:timers/promises";
import { malformed } from "../../../workers/codecs/arrow/flatbuffer.js";
import { padded } from "../../../workers/codecs/arrow/layouts.js";
import { readHeader } from "../../../workers/codecs/arrow/read-messages.js";
import { messagePrefix, withPadding } from "../../../workers/codecs/arrow/write-messages.js";
import { setBytes } from "../../../workers/columns/memory.js";
import type { Context } from "../../engine/context.js";
import type { Borrow } from "../../engine/scratch.js";

/** Copying this much holds the main thread for a few milliseconds. */
const BYTES_PER_TURN = 4 << 20;
/** Slabs double up to this size, unless what must stay together is larger. */
const FULL_SLAB_BYTES = 64 << 20;
const MOST_SLAB_BYTES = 2 ** 31;

/** Gathers Arrow IPC bytes in scratch memory, where the pool can read them. */
export class IpcCollector {
  readonly #context: Context;
  readonly #borrow: Borrow;
  readonly #full: Uint8Array[] = [];
  #slab: Uint8Array = new Uint8Array(0);
  #used = 0;
  #copiedThisTurn = 0;

  constructor(context: Context, borrow: Borrow) {
    this.#borrow = borrow;
    this.#context = context;
  }

  /** Adds a message that came without its framing. */
  async addMessage(header: Uint8Array, body: Uint8Array): Promise<void> {
    const length = Number(readHeader(header).bodyLength());
    if (length < 0 || length > body.length) throw malformed(`a message has ${body.length} of its ${length} bytes`);
    await this.add([...withPadding([messagePrefix(padded(header.length)), header]), body.subarray(0, length)]);
  }

  /** Adds bytes, which stay together so that reading them needs no second copy. */
  async add(parts: readonly Uint8Array[]): Promise<void> {
    let left = parts.reduce((sum, part) => sum + part.length, 0);
    if (left > this.#slab.length - this.#used) await this.#startSlab(left);
    for (const part of parts) {
      for (let at = 0; at < part.length; ) {
        if (this.#used === this.#slab.length) await this.#startSlab(left);
        const length = Math.min(part.length - at, BYTES_PER_TURN, this.#slab.length - this.#used);
        setBytes(this.#slab, part.subarray(at, at + length), this.#used);
        this.#used += length;
        this.#copiedThisTurn += length;
        at += length;
        left -= length;
        if (this.#copiedThisTurn < BYTES_PER_TURN) continue;
        this.#copiedThisTurn = 0;
        await nextTurn();
      }
    }
  }

  pieces(): Uint8Array[] {
    return this.#used === 0 ? this.#full : [...this.#full, this.#slab.subarray(0, this.#used)];
  }

  async #startSlab(needed: number): Promise<void> {
    const bytes = Math.min(Math.max(needed, Math.min(this.#slab.length * 2, FULL_SLAB_BYTES)), MOST_SLAB_BYTES);
    await this.#context.reserve(bytes, "The Arrow data");
    if (this.#used > 0) this.#full.push(this.#slab.subarray(0, this.#used));
    this.#slab = this.#borrow(Uint8Array, bytes);
    this.#used = 0;
  }
}
