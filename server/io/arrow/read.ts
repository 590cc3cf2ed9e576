import { type ArrowColumns, columnsFromBatches, decodeKernel } from "../../../workers/codecs/arrow/decode.js";
import { readBatches } from "../../../workers/codecs/arrow/read-batches.js";
import { allocate } from "../../../workers/columns/memory.js";
import { type Context, POOL_THRESHOLD } from "../../engine/context.js";
import { Table } from "../../engine/table.js";
import { IpcCollector } from "./collector.js";

const MOST_INLINE_BYTES = 256 << 10;

async function decodeInPool(pieces: readonly Uint8Array[], total: number, context: Context): Promise<ArrowColumns> {
  const shares = await context.withScratch(async (borrow) => {
    const collector = new IpcCollector(context, borrow);
    const areShared = pieces.every((piece) => piece.buffer instanceof SharedArrayBuffer);
    if (!areShared) await collector.add(pieces);
    await context.reserve(total, "The table");
    const task = { pieces: areShared ? pieces : collector.pieces(), next: allocate<Int32Array>(Int32Array, 1) };
    return context.runAll(decodeKernel, Array(context.pool.workers).fill(task), POOL_THRESHOLD);
  });
  return { ...shares[0], columns: Object.assign([], ...shares.map((share) => share.columns)) };
}

/** The table in an Arrow IPC stream or file, whose bytes may come in pieces cut anywhere. */
export async function tableFromIpc(pieces: readonly Uint8Array[], context: Context): Promise<Table> {
  const total = pieces.reduce((sum, piece) => sum + piece.length, 0);
  const batches = total <= MOST_INLINE_BYTES ? readBatches(pieces) : undefined;
  const isSmall = batches !== undefined && batches.cost < POOL_THRESHOLD * 4;
  const { fields, size, columns, metadata } = isSmall
    ? columnsFromBatches(batches)
    : await decodeInPool(pieces, total, context);
  return new Table(fields, size, columns, metadata);
}
