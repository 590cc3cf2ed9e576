import { setImmediate as nextTurn } from "node:timers/promises";
import { type ArrowColumns, columnsFromIpc, decodeKernel } from "../../../workers/codecs/arrow/decode.js";
import { readBatches } from "../../../workers/codecs/arrow/read-batches.js";
import { allocate } from "../../../workers/columns/memory.js";
import { type Context, POOL_THRESHOLD } from "../../engine/context.js";
import { Table } from "../../engine/table.js";

const MOST_INLINE_BYTES = 256 << 10;
/** Copying this much holds the main thread for a few milliseconds. */
const BYTES_PER_TURN = 4 << 20;
const MOST_SLAB_BYTES = 1 << 30;

/** The same bytes in shared memory, where the pool can read them. */
async function shared(pieces: readonly Uint8Array[], total: number, context: Context): Promise<readonly Uint8Array[]> {
  if (pieces.every((piece) => piece.buffer instanceof SharedArrayBuffer)) return pieces;
  await context.reserve(total, "The Arrow data");
  const slabs: Uint8Array[] = [];
  let copied = 0;
  for (const piece of pieces) {
    for (let at = 0; at < piece.length; ) {
      const place = copied % MOST_SLAB_BYTES;
      if (place === 0) slabs.push(allocate(Uint8Array, Math.min(total - copied, MOST_SLAB_BYTES)));
      const part = piece.subarray(at, at + BYTES_PER_TURN - (copied % BYTES_PER_TURN));
      slabs[slabs.length - 1].set(part, place);
      at += part.length;
      copied += part.length;
      if (copied % BYTES_PER_TURN === 0) await nextTurn();
    }
  }
  return slabs;
}

async function decodeInPool(pieces: readonly Uint8Array[], total: number, context: Context): Promise<ArrowColumns> {
  const task = { pieces: await shared(pieces, total, context), next: allocate<Int32Array>(Int32Array, 1) };
  await context.reserve(total, "The table");
  const shares = await context.runAll(decodeKernel, Array(context.pool.workers).fill(task), POOL_THRESHOLD);
  return { ...shares[0], columns: Object.assign([], ...shares.map((share) => share.columns)) };
}

/** The table in an Arrow IPC stream or file, whose bytes may come in pieces cut anywhere. */
export async function tableFromIpc(pieces: readonly Uint8Array[], context: Context): Promise<Table> {
  const total = pieces.reduce((sum, piece) => sum + piece.length, 0);
  const isSmall = total <= MOST_INLINE_BYTES && readBatches(pieces).cost < POOL_THRESHOLD * 4;
  const { fields, size, columns, metadata } = isSmall
    ? columnsFromIpc(pieces)
    : await decodeInPool(pieces, total, context);
  return new Table(fields, size, columns, metadata);
}
