/** Gathering listed rows, directly or along a route that keeps the reads in the cache. */
import { bytesPerRow, type Column, NO_ROW, wordsOf } from "../columns/column.js";
import { copyRows } from "../columns/copy-rows.js";
import { allocate, bytesOf } from "../columns/memory.js";
import { defineKernel, type RowRange } from "./kernel.js";
import { inBlocks, LoopBuilder } from "./loop-builder.js";

/** Fewer rows are not worth generating a loop for. */
const GENERATED_FROM_ROWS = 2048;
/** This many rows are read before any is written, so that the processor waits for them all at once. */
const BATCH = 8;

/** Gathers as many whole batches as there are, of `lanes` elements a row. It tells whether it met `NO_ROW`. */
function gatherBatches(from: Int32Array | Uint8Array, rows: Uint32Array, to: typeof from, lanes: number): boolean {
  const each = (count: number, line: (at: number) => string): string =>
    Array.from({ length: count }, (_, at) => line(at)).join("\n");
  const read = (at: number): string => `from[row${Math.floor(at / lanes)} * ${lanes} + ${at % lanes}]`;
  // The name of the array's type keeps each copy of the code to one kind of array.
  const source = `function gather${from.constructor.name}(from, rows, to, size, end) {
    let isMissing = false;
    for (let at = 0; at < end; at += ${BATCH}) {
      let ${each(BATCH, (row) => `row${row} = rows[at + ${row}],`)} first = at * ${lanes};
      ${each(BATCH, (row) => `if (row${row} >= size) { row${row} = 0; isMissing = true; }`)}
      ${each(BATCH * lanes, (at) => `const value${at} = ${read(at)};`)}
      ${each(BATCH * lanes, (at) => `to[first + ${at}] = value${at};`)}
    }
    return isMissing;
  }`;
  const loop = new LoopBuilder().compile<(...inputs: unknown[]) => boolean>(source, 0);
  return loop(from, rows, to, from.length / lanes, rows.length);
}

function clearMissing(rows: Uint32Array, validity: Uint8Array): void {
  for (let at = 0; at < rows.length; at++) if (rows[at] === NO_ROW) validity[at] = 0;
}

function gatherInBatches(source: Column, rows: Uint32Array, target: Column): boolean {
  const width = bytesPerRow(source.type);
  const isMissing =
    width < 4
      ? gatherBatches(bytesOf(source.values), rows, bytesOf(target.values), width)
      : gatherBatches(wordsOf(source), rows, wordsOf(target), width / 4);
  if (source.validity === null || target.validity === null) return isMissing;
  if (gatherBatches(source.validity, rows, target.validity, 1)) clearMissing(rows, target.validity);
  return isMissing;
}

/** Fills `target`, which has validity only if `source` has. It tells whether one of the rows was `NO_ROW`. */
export const gatherKernel = defineKernel(
  import.meta.url,
  function gather({ source, rows, target }: { source: Column; rows: Uint32Array; target: Column }): boolean {
    const batched = rows.length < GENERATED_FROM_ROWS || source.length === 0 ? 0 : rows.length - (rows.length % BATCH);
    const rest = rows.subarray(batched);
    copyRows(source, rest, target, batched, rest.length);
    return (batched > 0 && gatherInBatches(source, rows.subarray(0, batched), target)) || rest.includes(NO_ROW);
  },
);

/** The validity of a column gathered from one without nulls. */
export const markPresentKernel = defineKernel(import.meta.url, function presence(rows: Uint32Array): Uint8Array {
  const validity = allocate(Uint8Array, rows.length).fill(1);
  clearMissing(rows, validity);
  return validity;
});

/** A gather in two hops, each of which stays in the cache. */
export interface Route {
  /** The rows, stably sorted by the zone of the source that they lie in. */
  readonly byZone: Uint32Array;
  /** Where each row of the list is in `byZone`. */
  readonly places: Uint32Array;
}

interface Routing extends RowRange {
  readonly rows: Uint32Array;
  readonly zoneBits: number;
  /** For each zone, where this range's next row goes. The last zone is for `NO_ROW`. */
  readonly cursors: Uint32Array;
  /** Without it, the cursors only count. */
  readonly route?: Route;
}

export const routeKernel = defineKernel(import.meta.url, function routeRows(task: Routing): void {
  const { rows, zoneBits, cursors, route, start, end } = task;
  const builder = new LoopBuilder();
  const source = `(start, end) => {
    for (let at = start; at < end; at++) {
      const row = ${builder.bind(rows)}[at];
      const place = ${builder.bind(cursors)}[Math.min(row >>> ${zoneBits}, ${cursors.length - 1})]++;
      ${route ? `${builder.bind(route.byZone)}[place] = row; ${builder.bind(route.places)}[at] = place;` : ""}
    }
  }`;
  inBlocks(builder.compile(source, end - start), start, end);
});
