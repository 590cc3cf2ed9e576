import { headerLine, type TextTask, writeRowsKernel } from "../../../workers/codecs/csv/write-rows.js";
import { bytesPerRow, type Column, dictionaryBytes, sliceColumn } from "../../../workers/columns/column.js";
import type { Context } from "../../engine/context.js";
import { namesOf } from "../../engine/schema.js";
import type { Table } from "../../engine/table.js";

/** Of the columns' memory. The text is a few times as long. */
const BYTES_PER_TASK = 256 << 10;
/** Writing a cell takes about as long as visiting this many rows. */
const COST_OF_CELL = 2;

function averageBytes({ type, dictionary }: Column): number {
  return dictionary?.size ? dictionaryBytes(dictionary) / dictionary.size : bytesPerRow(type);
}

/** The text of the rows in pieces, which the pool writes a little ahead of the reader. */
async function* rowPieces(part: Table, style: TextTask["style"], context: Context): AsyncGenerator<Uint8Array> {
  const [names, whole] = [namesOf(part.fields), await part.load(context)];
  const step = Math.ceil(BYTES_PER_TASK / whole.reduce((sum, column) => sum + averageBytes(column), 0));
  const ahead: Promise<Uint8Array>[] = [];
  for (let start = 0; start < part.size && whole.length > 0; start += step) {
    const columns = whole.map((column) => sliceColumn(column, start, Math.min(start + step, part.size)));
    const cost = part.size * (columns.length * COST_OF_CELL);
    const piece = context.run(writeRowsKernel, { names, columns, style }, cost);
    // Its failure is seen when its turn comes, if the reader is still there.
    piece.catch(() => undefined);
    if (ahead.push(piece) > context.pool.workers) yield ahead.shift() as Promise<Uint8Array>;
  }
  yield* ahead;
}

/** At least one part as CSV with a header, or as a JSON array with an object on each line. */
export async function* textOf(
  parts: AsyncIterable<Table>,
  style: TextTask["style"],
  context: Context,
): AsyncGenerator<Uint8Array> {
  let [isFirstPart, isFirstRow] = [true, true];
  for await (const part of parts) {
    if (isFirstPart) yield Buffer.from(style === "json" ? "[" : headerLine(namesOf(part.fields), style));
    isFirstPart = false;
    for await (const piece of rowPieces(part, style, context)) {
      // No comma comes before the first object.
      yield style === "json" && isFirstRow ? piece.subarray(1) : piece;
      isFirstRow = false;
    }
  }
  if (style === "json") yield Buffer.from("\n]\n");
}
