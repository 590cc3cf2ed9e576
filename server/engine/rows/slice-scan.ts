/** A window of a scan, which keeps only the parts that it covers, and opens no more than it must. */
import type { RowRange } from "../../../workers/kernels/kernel.js";
import { type RowWindow, windowRange } from "../../../workers/kernels/row-window.js";
import type { Context } from "../context.js";
import type { Scan, ScanPart } from "../scan.js";
import { Table } from "../table.js";

/** Some rows of the parts. Backwards, the rows are counted from the end of the last part. */
async function readRange(
  parts: readonly ScanPart[],
  { start, end }: RowRange,
  isBackwards: boolean,
  context: Context,
): Promise<Table[]> {
  const pieces: Table[] = [];
  let passed = 0;
  for (const open of isBackwards ? [...parts].reverse() : parts) {
    if (passed >= end || start >= end) break;
    const part = await open(context);
    const [from, to] = [Math.max(0, start - passed), Math.min(part.size, end - passed)];
    if (from < to) pieces.push(isBackwards ? part.slice(part.size - to, part.size - from) : part.slice(from, to));
    passed += part.size;
  }
  return isBackwards ? pieces.reverse() : pieces;
}

/** A window that depends on the size of the whole, which a first pass counts. */
async function readAfterCounting(scan: Scan, window: RowWindow, context: Context): Promise<Table[]> {
  const starts = [0];
  for await (const size of scan.each(context, async (part) => part.size)) starts.push(starts[starts.length - 1] + size);
  const { start, end } = windowRange(window, starts[starts.length - 1]);
  const first = starts.filter((position) => position <= start).length - 1;
  return readRange(scan.parts.slice(first), { start: start - starts[first], end: end - starts[first] }, false, context);
}

function readPieces(scan: Scan, window: RowWindow, context: Context): Promise<Table[]> {
  if (window.by === "position") {
    const { start, stop } = window;
    if (start >= 0 && stop >= 0) return readRange(scan.parts, { start, end: stop }, false, context);
    if (start < 0 && (stop < 0 || stop === Number.POSITIVE_INFINITY))
      return readRange(scan.parts, { start: Math.max(0, -stop), end: -start }, true, context);
  }
  return readAfterCounting(scan, window, context);
}

export async function sliceScan(scan: Scan, window: RowWindow, context: Context): Promise<Table> {
  const pieces = await readPieces(scan, window, context);
  return pieces.length === 0 ? Table.empty(scan.fields) : Table.concat(pieces);
}
