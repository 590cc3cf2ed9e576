import {
  allocateColumn,
  arrayTypeOf,
  bytesPerRow,
  type Column,
  lanesOf,
  NO_ROW,
  sliceColumn,
} from "../../workers/columns/column.js";
import { allocate, fitsBudget } from "../../workers/columns/memory.js";
import { gatherKernel, markPresentKernel, type Route, routeKernel } from "../../workers/kernels/gather.js";
import { placeBucketsKernel } from "../../workers/kernels/grouping/buckets.js";
import type { Context } from "./context.js";
import { Lazy } from "./lazy.js";

/** A source with fewer rows is in the cache anyway. */
const ROUTED_FROM_ROWS = 1 << 20;
/** A zone of 2^16 rows fits in a core's own cache. */
const ZONE_BITS = 16;
const MOST_ZONES = 512;
const SAMPLES = 64;
/** The route, a staged copy and the result, for a row of eight bytes. */
const ROUTED_ROW_BYTES = 24;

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

async function planRoute(rows: Uint32Array, sourceRows: number, context: Context): Promise<Route> {
  const zoneBits = Math.max(ZONE_BITS, Math.ceil(Math.log2(sourceRows / MOST_ZONES)));
  const zones = (sourceRows >>> zoneBits) + 2;
  const tasks = context
    .split(rows.length)
    .map((range) => ({ ...range, rows, zoneBits, cursors: allocate(Uint32Array, zones) }));
  await context.runAll(routeKernel, tasks, rows.length);
  await context.run(
    placeBucketsKernel,
    tasks.map((task) => task.cursors),
    zones * tasks.length,
  );
  const route = { byZone: allocate(Uint32Array, rows.length), places: allocate(Uint32Array, rows.length) };
  await context.runAll(
    routeKernel,
    tasks.map((task) => ({ ...task, route })),
    rows.length,
  );
  return route;
}

/** Tells whether one of the rows was `NO_ROW`. */
async function gatherInto(source: Column, rows: Uint32Array, target: Column, context: Context): Promise<boolean> {
  const tasks = context
    .split(rows.length)
    .map(({ start, end }) => ({ source, rows: rows.subarray(start, end), target: sliceColumn(target, start, end) }));
  return (await context.runAll(gatherKernel, tasks, rows.length)).includes(true);
}

/** Gathers one list of rows from any number of columns of one length. */
export class Gatherer {
  readonly rows: Uint32Array;
  #route: Lazy<Route> | undefined;
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(rows: Uint32Array) {
    this.rows = rows;
  }

  /** The rows of a column, gathered in the pool. `NO_ROW` gives a null. */
  async gather(source: Column, context: Context): Promise<Column> {
    const { rows } = this;
    if (!isScattered(rows, source.length) || !fitsBudget(rows.length * ROUTED_ROW_BYTES))
      return this.#fill(source, context, (target) => gatherInto(source, rows, target, context));
    // Columns take turns, and so reuse one staging buffer.
    const turn = this.#lastTurn.then(() => this.#fill(source, context, (target) => this.#hop(source, target, context)));
    this.#lastTurn = turn.then(
      () => undefined,
      () => undefined,
    );
    return turn;
  }

  async #fill(source: Column, context: Context, copy: (target: Column) => Promise<boolean>): Promise<Column> {
    const { rows } = this;
    await context.reserve(rows.length * bytesPerRow(source.type), `A column of ${rows.length} rows`);
    const nullable = source.validity !== null;
    // A copy of the record, since the owner of a live column's dictionary goes on appending to it.
    const dictionary = source.dictionary && { ...source.dictionary };
    const target = allocateColumn(source.type, rows.length, { nullable, dictionary });
    if (!(await copy(target)) || nullable) return target;
    return { ...target, validity: await context.run(markPresentKernel, rows, rows.length / 4) };
  }

  /** Reads the source a zone at a time, and then the zones' rows side by side. */
  async #hop(source: Column, target: Column, context: Context): Promise<boolean> {
    const { length, type } = target;
    const sourceRows = source.length;
    this.#route ??= new Lazy((planner) => planRoute(this.rows, sourceRows, planner));
    const { byZone, places } = await this.#route.load(context);
    return context.withScratch(async (borrow) => {
      const values = borrow(arrayTypeOf(type), length * lanesOf(type));
      const staged = { ...target, values, validity: target.validity && borrow(Uint8Array, length) };
      const isMissing = await gatherInto(source, byZone, staged, context);
      await gatherInto(staged, places, target, context);
      return isMissing;
    });
  }
}
