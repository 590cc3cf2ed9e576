/** Cuts fitted columns into batches, and has them encoded a little ahead of the reader. */
import { encodeKernel, tooLargeForArrow } from "../../../workers/codecs/arrow/encode.js";
import type { Fitted } from "../../../workers/codecs/arrow/fit.js";
import { MOST_INT32, padded } from "../../../workers/codecs/arrow/layouts.js";
import { batchMessage, type IpcMessage } from "../../../workers/codecs/arrow/write-messages.js";
import { bytesPerRow, type Column, dictionaryBytes } from "../../../workers/columns/column.js";
import type { DataType } from "../../../workers/columns/types.js";
import type { Context } from "../../engine/context.js";

const BATCH_BYTES = 3 << 19;
/** A batch whose strings and lists turn out to take more than this is halved. */
const MOST_VARIABLE_BYTES = 2 << 20;
/** Each column costs every batch some bytes and some time, so a very wide table has larger batches. */
const LEAST_BYTES_PER_COLUMN = 512;
/** A wide table is encoded this many columns at a time, so that other requests get their turns. */
const COLUMNS_PER_TASK = 256;

interface ColumnGroup {
  readonly types: readonly DataType[];
  readonly columns: readonly Column[];
  /** The work of encoding one row. */
  readonly cost: number;
}

/** Plain values are sent as they lie, and validity is quick to pack. */
function costOfRow({ field: { type }, column }: Fitted): number {
  const layout = type.layout?.name;
  const isDirect = layout === "dictionary" || (layout === undefined && !column.dictionary && type.kind !== "time");
  return isDirect ? (column.validity === null && type.kind !== "bool" ? 0.01 : 0.1) : 1;
}

function averageRowBytes({ column: { type, dictionary } }: Fitted): number {
  return dictionary?.size ? dictionaryBytes(dictionary) / dictionary.size : bytesPerRow(type);
}

/** The rows as one batch, unless they turn out to be too large for one. */
async function encodeRange(
  groups: readonly ColumnGroup[],
  start: number,
  end: number,
  context: Context,
): Promise<IpcMessage | undefined> {
  const room = end - start === 1 ? MOST_INT32 : MOST_VARIABLE_BYTES;
  const bodies = [];
  for (const { types, columns, cost } of groups) {
    const body = await context.run(encodeKernel, { types, columns, start, end, room }, cost * (end - start));
    if (body.room < 0) break;
    bodies.push(body);
  }
  if (bodies.length === groups.length) return batchMessage(end - start, bodies);
  if (end - start === 1) throw tooLargeForArrow("A row");
  return undefined;
}

export async function* encodeBatches(
  fitted: readonly Fitted[],
  size: number,
  context: Context,
): AsyncGenerator<IpcMessage> {
  const groups: ColumnGroup[] = [];
  for (let first = 0; first < fitted.length; first += COLUMNS_PER_TASK) {
    const own = fitted.slice(first, first + COLUMNS_PER_TASK);
    const cost = own.reduce((sum, column) => sum + costOfRow(column), 0);
    groups.push({ types: own.map(({ field }) => field.type), columns: own.map(({ column }) => column), cost });
  }
  const rowBytes = fitted.reduce((sum, column) => sum + averageRowBytes(column), 0);
  const batchBytes = Math.max(BATCH_BYTES, fitted.length * LEAST_BYTES_PER_COLUMN);
  // In whole eights, so that every batch starts on a word and is quick to copy.
  const batchRows = Math.min(
    batchBytes < rowBytes * 8 ? Math.ceil(batchBytes / rowBytes) : padded(batchBytes / rowBytes),
    MOST_INT32,
  );
  const begin = (start: number, end: number) => {
    const encoded = encodeRange(groups, start, end, context);
    // Its failure is seen when its turn comes, if the reader is still there.
    encoded.catch(() => undefined);
    return { start, end, encoded };
  };
  const ahead: ReturnType<typeof begin>[] = [];
  const mostAhead = groups.length > 1 ? 1 : context.pool.workers + 1;
  for (let next = 0; ; ) {
    for (; next < size && ahead.length < mostAhead; next += batchRows)
      ahead.push(begin(next, Math.min(next + batchRows, size)));
    const range = ahead.shift();
    if (range === undefined) return;
    const message = await range.encoded;
    const middle = Math.floor((range.start + range.end) / 2);
    if (message === undefined) ahead.unshift(begin(range.start, middle), begin(middle, range.end));
    else yield message;
  }
}
