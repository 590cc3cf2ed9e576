/** A few rows of a large table share its buffers and dictionaries, and would keep them all for as long as they are kept. */
import { type Column, dictionaryBytes } from "../../workers/columns/column.js";
import { concatKernel } from "../../workers/kernels/move-rows.js";
import type { Context } from "./context.js";
import type { Table } from "./table.js";

/** A copy is wasted where the parent is kept too, so it is made only of less than this share. */
const MOST_COPIED_SHARE = 1 / 4;
/** What a column of its own costs besides its values. */
const BYTES_PER_COPY = 512;
const LEAST_FREED_BYTES = 1 << 16;

function isSmallPart(used: number, whole: number): boolean {
  return used < whole * MOST_COPIED_SHARE && whole - used >= LEAST_FREED_BYTES;
}

function usesFewEntries({ type, length, dictionary }: Column): boolean {
  // An Arrow dictionary goes back to the client as it came, with the entries that no row uses.
  if (!dictionary?.size || type.layout?.name === "dictionary") return false;
  const bytes = dictionaryBytes(dictionary);
  return isSmallPart((bytes * length) / dictionary.size, bytes);
}

/** Loads the table, and copies each column that would keep much more than the table uses. */
export async function compact(table: Table, context: Context): Promise<void> {
  const columns = await table.load(context);
  // The columns of a transpose are each a small part of one buffer, and together all of it.
  const used = new Map<ArrayBufferLike, number>();
  for (const { values } of new Set(columns))
    used.set(values.buffer, (used.get(values.buffer) ?? 0) + values.byteLength + BYTES_PER_COPY);
  const isWasteful = (column: Column): boolean =>
    isSmallPart(used.get(column.values.buffer) ?? 0, column.values.buffer.byteLength) || usesFewEntries(column);
  const wasteful = new Set(table.columns.filter((_, at) => isWasteful(columns[at])));
  await context.eachColumn([...wasteful], async (lazy) => {
    const column = await lazy.load(context);
    lazy.replace(await context.run(concatKernel, [column], column.length + itemsOf(column)));
  });
}

/** About how many items the column's lists have. */
function itemsOf({ length, dictionary }: Column): number {
  return dictionary?.kind === "list" ? (dictionary.items.length * length) / Math.max(1, dictionary.size) : 0;
}
