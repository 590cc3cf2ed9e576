/** Node takes time by the square of the number of shared buffers in a message, so a wide table's are joined first. */
import type { Column } from "../../columns/column.js";
import { type ArrayType, allocate, bytesOf, setBytes } from "../../columns/memory.js";
import { padded } from "./layouts.js";

const SLAB_BYTES = 1 << 20;
const MOST_PACKED_BYTES = 1 << 16;

/** Moves the columns' small arrays into slabs, in place. Nothing else may have seen the columns yet. */
export function packColumns(columns: readonly Column[]): void {
  const moved = new Map<ArrayBufferView, ArrayBufferView>();
  let slab = allocate<Uint8Array>(Uint8Array, SLAB_BYTES);
  let used = 0;

  function move(array: ArrayBufferView): ArrayBufferView {
    if (used + array.byteLength > slab.length) [slab, used] = [allocate(Uint8Array, SLAB_BYTES), 0];
    const arrayType = array.constructor as ArrayType<ArrayBufferView>;
    const copy = new arrayType(slab.buffer, used, array.byteLength / arrayType.BYTES_PER_ELEMENT);
    setBytes(slab, bytesOf(array), used);
    used += padded(array.byteLength);
    moved.set(array, copy);
    return copy;
  }

  function visit(holder: object): void {
    for (const [key, part] of Object.entries(holder)) {
      if (typeof part !== "object" || part === null || key === "type") continue;
      if (!ArrayBuffer.isView(part)) visit(part);
      else if (part.buffer.byteLength <= MOST_PACKED_BYTES) Reflect.set(holder, key, moved.get(part) ?? move(part));
    }
  }

  visit(columns);
}
