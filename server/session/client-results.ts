/** Reads a client's answers. */
import { TranseptError } from "../../errors/transept-error.js";
import { RowFailure } from "../../functions/row-failure.js";
import { bufferOf } from "../../workers/codecs/arrow/chunks.js";
import { readBatches } from "../../workers/codecs/arrow/read-batches.js";
import type { Column } from "../../workers/columns/column.js";
import { bytesOf, setBytes } from "../../workers/columns/memory.js";
import type { Context } from "../engine/context.js";
import { tableFromIpc } from "../io/arrow/read.js";

/** An answer of plain numbers takes at most this much more than they do. */
const MOST_FRAMING_BYTES = 64 << 10;

/** Says whether the answer is numbers of the place's type, without nulls, which need no trip to the pool. */
function copyInto(place: Column, ipc: Uint8Array): boolean {
  const target = bytesOf(place.values);
  if (ipc.length > target.length + MOST_FRAMING_BYTES) return false;
  const { fields, arrays, size, codecs } = readBatches([ipc]);
  if (fields.length !== 1 || size !== place.length || arrays[0].length !== 1 || codecs.size > 0) return false;
  const [{ type }, [array]] = [fields[0], arrays[0]];
  if (type.kind !== place.type.kind || type.layout !== undefined || array.nullCount !== 0) return false;
  setBytes(target, bufferOf(array, 1, target.length).subarray(0, target.length));
  return true;
}

/** The column in an answer, which is `place` if its values could go there. It fails with a RowFailure. */
export async function decodeResult(
  ipc: Uint8Array,
  rows: number,
  place: Column | undefined,
  context: Context,
): Promise<Column> {
  try {
    if (place !== undefined && copyInto(place, ipc)) return place;
    const table = await tableFromIpc([ipc], context);
    if (table.fields.length === 1 && table.size === rows) return await table.columns[0].load(context);
    const shape = `${table.size} values in ${table.fields.length} columns for ${rows} rows`;
    throw new RowFailure(0, `It returned ${shape}. Return one value for each row.`, { rows });
  } catch (caught) {
    if (!(caught instanceof TranseptError) || caught.code !== "INVALID_ARGUMENT") throw caught;
    throw new RowFailure(0, `Its answer cannot be read. ${caught.message}`, { rows });
  }
}
