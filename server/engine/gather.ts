import { allocateColumn, bytesPerRow, type Column, NO_ROW, sliceColumn } from "../../workers/columns/column.js";
import { allocate, fitsBudget } from "../../workers/columns/memory.js";
import {
  gatherKernel,
  gatherLegKernel,
  markPresentKernel,
  planRouteKernel,
  type Route,
} from "../../workers/kernels/gather.js";
import type { RowRange } from "../../workers/kernels/kernel.js";
import { type Context, evenRanges } from "./context.js";
import { Lazy } from "./lazy.js";

/** A source with fewer rows is in the cache anyway. */
const ROUTED_FROM_ROWS = 1 << 20;
/** Each task on a route reads the whole source, so they are few and long. */
const MOST_ROWS_PER_ROUTE = 1 << 23;
/** A route is only a short cut, so it is taken where there is plenty of memory: this much for each row. */
const SPARE_ROW_BYTES = 64;
const SAMPLES = 64;

/** Whether the rows jump all over a large source, as after a sort, and are enough to use what each read brings in. */
function isScattered(rows: Uint32Array, sourceRows: number): boolean {
  if (sourceRows < ROUTED_FROM_ROWS || rows.length < sourceRows / 4) return false;
  let jumps = 0;
  for (let sample = 0; sample < SAMPLES; sample++) {
    const at = Math.floor(((rows.length - 1) * sample) / SAMPLES);
    const [row, next] = [rows[at], rows[at + 1]];
    if (row !== NO_ROW && next !== NO_ROW && Math.abs(next - row) > 1024) jumps++;
  }
  return jumps > SAMPLES / 2;
}

/** Some of the rows to gather, for one task. */
type Leg = RowRange & { readonly route: Route };

async function planLegs(rows: Uint32Array, sourceRows: number, context: Context): Promise<Leg[]> {
  const { workers } = context.pool;
  const ranges = evenRanges(rows.length, workers * Math.ceil(rows.length / workers / MOST_ROWS_PER_ROUTE));
  const tasks = ranges.map(({ start, end }) => ({ rows: rows.subarray(start, end), sourceRows }));
  const routes = await context.runAll(planRouteKernel, tasks, rows.length);
  return ranges.map((range, at) => ({ ...range, route: routes[at] }));
}

/** Gathers one list of rows from any number of columns of one table. */
export class Gatherer {
  readonly rows: Uint32Array;
  #routed: Lazy<Leg[]> | undefined;

  constructor(rows: Uint32Array) {
    this.rows = rows;
  }

  /** The rows of a column, gathered in the pool. `NO_ROW` gives a null. */
  async gather(source: Column, context: Context): Promise<Column> {
    const { rows } = this;
    const legs = await this.#legs(source.length, context);
    await context.reserve(rows.length * bytesPerRow(source.type), `A column of ${rows.length} rows`);
    const nullable = source.validity !== null;
    // A copy of the record, since the owner of a live column's dictionary goes on appending to it.
    const dictionary = source.dictionary && { ...source.dictionary };
    const target = allocateColumn(source.type, rows.length, { nullable, dictionary });
    const tasks = legs?.map(({ start, end, route }) => ({
      source,
      rows: rows.subarray(start, end),
      route,
      target: sliceColumn(target, start, end),
    }));
    const metMissingRow = await (tasks === undefined
      ? context.runOver(gatherKernel, { source, rows, target }, rows.length)
      : context.runAll(gatherLegKernel, tasks, rows.length));
    if (nullable || !metMissingRow.includes(true)) return target;
    const validity = allocate(Uint8Array, rows.length);
    await context.runOver(markPresentKernel, { rows, validity }, rows.length, rows.length / 4);
    return { ...target, validity };
  }

  /** The legs of a route, if one is worth taking. */
  #legs(sourceRows: number, context: Context): Promise<Leg[]> | undefined {
    const { rows } = this;
    if (this.#routed === undefined && isScattered(rows, sourceRows) && fitsBudget(rows.length * SPARE_ROW_BYTES))
      this.#routed = new Lazy((planner) => planLegs(rows, sourceRows, planner));
    return this.#routed?.load(context);
  }
}
