import { type ArrayType, allocate, memoryBudget } from "../../workers/columns/memory.js";

/** Smaller buffers are cheap to allocate afresh. */
const REUSED_FROM_BYTES = 1 << 16;

/** Borrows a temporary array. Its contents are arbitrary, and it must not outlive the `withScratch` that lent it. */
export type Borrow = <View>(arrayType: ArrayType<View>, length: number) => View;

/** Temporary buffers kept between queries, since the first touch of fresh memory costs more than most kernels. */
export class ScratchStore {
  #spare: ArrayBufferLike[] = [];

  get bytes(): number {
    return this.#spare.reduce((sum, buffer) => sum + buffer.byteLength, 0);
  }

  /** Lends arrays for as long as `work` runs. */
  async lend<Result>(work: (borrow: Borrow) => Promise<Result>): Promise<Result> {
    const lent: ArrayBufferLike[] = [];
    const result = await work((arrayType, length) => {
      const bytes = length * arrayType.BYTES_PER_ELEMENT;
      if (bytes < REUSED_FROM_BYTES) return allocate(arrayType, length);
      const found = this.#spare.findIndex((buffer) => buffer.byteLength >= bytes && buffer.byteLength <= bytes * 2);
      const buffer = found < 0 ? allocate(Float64Array, Math.ceil(bytes / 8)).buffer : this.#spare.splice(found, 1)[0];
      lent.push(buffer);
      return new arrayType(buffer, 0, length);
    });
    // After a failure nothing comes back, since a worker may still be writing.
    this.#spare.push(...lent);
    this.#spare.sort((a, b) => a.byteLength - b.byteLength);
    if (this.bytes > memoryBudget() / 8) this.clear();
    return result;
  }

  clear(): void {
    this.#spare = [];
  }
}
