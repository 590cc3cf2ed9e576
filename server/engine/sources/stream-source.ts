import { idRangeKernel } from "../../../workers/live/table-upkeep.js";
import type { Context } from "../context.js";
import { type Delta, NO_CHANGE } from "../live/delta.js";
import type { Batch } from "./batch.js";
import { QueuedSource } from "./queued-source.js";

/** A source whose rows have no keys. It appends them, or as a blink table shows only those of the latest tick. */
export class StreamSource extends QueuedSource {
  #size = 0;

  protected async apply(batches: readonly Batch[], context: Context): Promise<Delta> {
    const range = (start: number, end: number): Promise<Uint32Array> =>
      context.run(idRangeKernel, { start, end }, (end - start) / 8);
    const kept = this.retention === "blink" ? 0 : this.#size;
    const removed = await range(kept, this.#size);
    this.#size = batches.reduce((sum, batch) => sum + batch.size, kept);
    const added = await range(kept, this.#size);
    let written = 0;
    for (const { columns, size } of batches) {
      await this.store.write(columns, 0, added.subarray(written, written + size), context);
      written += size;
    }
    return { ...NO_CHANGE, removed, added };
  }
}
