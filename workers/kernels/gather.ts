/**
 * Gathering listed rows. Where they jump all over a large source, nearly every read would miss the cache, so they
 * follow a route: the source is read a zone at a time, which leaves each chunk of the target with the right rows in
 * the order of their zones, and then each chunk is put in order.
 */
import { bytesPerRow, type Column, NO_ROW, sliceColumn, wordsOf } from "../columns/column.js";
import { copyRows } from "../columns/copy-rows.js";
import { allocate, bytesOf, fillBytes, setBytes } from "../columns/memory.js";
import { type Backlog, takeRanges } from "./backlog.js";
import { defineKernel } from "./kernel.js";
import { LoopBuilder } from "./loop-builder.js";

/** Fewer rows are not worth generating a loop for. */
const GENERATED_FROM_ROWS = 2048;
/** This many rows are read before any is written, so that the processor waits for them all at once. */
const BATCH = 8;
/** A chunk, and a zone, fit in a core's own cache. */
const CHUNK_ROWS = 1 << 16;
const ZONE_BITS = 16;
const MOST_ZONES = 256;

export interface Route {
  /** The rows, with each chunk sorted by zone. */
  readonly byZone: Uint32Array;
  /** Where each row of the list is in its chunk of `byZone`. */
  readonly places: Uint16Array;
  /** For each chunk, where each zone starts in `byZone`, and then where the last one ends. */
  readonly starts: Uint32Array;
  readonly zones: number;
}

function routeChunk(
  rows: Uint32Array,
  first: number,
  zoneBits: number,
  { byZone, places, starts, zones }: Route,
): void {
  const end = Math.min(rows.length, first + CHUNK_ROWS);
  const own = starts.subarray((first / CHUNK_ROWS) * (zones + 1));
  const cursors = new Int32Array(zones);
  // `NO_ROW` goes in the last zone.
  const last = zones - 1;
  for (let at = first; at < end; at++) cursors[Math.min(rows[at] >>> zoneBits, last)]++;
  own[0] = first;
  for (let zone = 0; zone < zones; zone++) {
    own[zone + 1] = own[zone] + cursors[zone];
    cursors[zone] = own[zone] - first;
  }
  for (let at = first; at < end; at++) {
    const row = rows[at];
    const place = cursors[Math.min(row >>> zoneBits, last)]++;
    byZone[first + place] = row;
    places[at] = place;
  }
}

export const planRouteKernel = defineKernel(
  import.meta.url,
  function planRoute({ rows, sourceRows }: { rows: Uint32Array; sourceRows: number }): Route {
    const zoneBits = Math.max(ZONE_BITS, Math.ceil(Math.log2(sourceRows / MOST_ZONES)));
    const zones = (sourceRows >>> zoneBits) + 1;
    const starts = allocate(Uint32Array, Math.ceil(rows.length / CHUNK_ROWS) * (zones + 1));
    const [byZone, places] = [allocate(Uint32Array, rows.length), allocate(Uint16Array, rows.length)];
    const route = { byZone, places, starts, zones };
    for (let first = 0; first < rows.length; first += CHUNK_ROWS) routeChunk(rows, first, zoneBits, route);
    return route;
  },
);

type Elements = Int32Array | Uint8Array;
type RowList = Uint32Array | Uint16Array;
/** Fills the target's rows from `start` up to `end`, and tells whether it met `NO_ROW`. */
type GatherLoop = (start: number, end: number) => boolean;

/** The same with its arrays as arguments, so that the code stays warm between tasks. */
type SharedLoop = (from: Elements, rows: RowList, to: Elements, size: number, start: number, end: number) => boolean;

/** One for each kind of array and width. V8 drops optimised code when no function that uses it is left. */
const sharedLoops = new Map<string, SharedLoop>();

function compileLoop(name: string, lanes: number): SharedLoop {
  const each = (count: number, line: (at: number) => string): string =>
    Array.from({ length: count }, (_, at) => line(at)).join("\n");
  const loopOf = (batch: number): string => `for (; at + ${batch} <= end; at += ${batch}) {
    ${each(batch, (row) => `let row${row} = rows[at + ${row}];`)}
    ${each(batch, (row) => `if (row${row} >= size) { row${row} = 0; isMissing = true; }`)}
    ${each(batch * lanes, (at) => `const value${at} = from[row${Math.floor(at / lanes)} * ${lanes} + ${at % lanes}];`)}
    ${each(batch * lanes, (at) => `to[at * ${lanes} + ${at}] = value${at};`)}
  }`;
  const source = `function ${name}(from, rows, to, size, at, end) {
    let isMissing = false;
    ${loopOf(BATCH)}
    ${loopOf(1)}
    return isMissing;
  }`;
  return new LoopBuilder().compile(source, 0);
}

function gatherLoop(from: Elements, rows: RowList, to: Elements, lanes: number): GatherLoop {
  const name = `gather${lanes}Of${from.constructor.name}By${rows.constructor.name}`;
  const loop = sharedLoops.get(name) ?? compileLoop(name, lanes);
  sharedLoops.set(name, loop);
  const size = Math.floor(from.length / lanes);
  return (start, end) => loop(from, rows, to, size, start, end);
}

function followRoute(from: Elements, { byZone, places, starts, zones }: Route, to: Elements, lanes: number): boolean {
  const fetch = gatherLoop(from, byZone, to, lanes);
  let isMissing = false;
  for (let zone = 0; zone < zones; zone++) {
    for (let at = zone; at < starts.length; at += zones + 1) if (fetch(starts[at], starts[at + 1])) isMissing = true;
  }
  const chunk = to instanceof Int32Array ? new Int32Array(CHUNK_ROWS * lanes) : new Uint8Array(CHUNK_ROWS * lanes);
  const reorder = gatherLoop(chunk, places, to, lanes);
  for (let first = 0; first < places.length; first += CHUNK_ROWS) {
    const end = Math.min(places.length, first + CHUNK_ROWS);
    setBytes(bytesOf(chunk), bytesOf(to.subarray(first * lanes, end * lanes)));
    reorder(first, end);
  }
  return isMissing;
}

function clearMissing(rows: Uint32Array, validity: Uint8Array): void {
  const signed = new Int32Array(rows.buffer, rows.byteOffset, rows.length);
  const missing = NO_ROW | 0;
  for (let at = 0, { length } = signed; at < length; at++) if (signed[at] === missing) validity[at] = 0;
}

interface Gather {
  readonly source: Column;
  readonly rows: Uint32Array;
  readonly route?: Route;
  /** It has validity only if the source has. */
  readonly target: Column;
}

/** Fills the target, and tells whether one of the rows was `NO_ROW`. */
function gatherRows({ source, rows, route, target }: Gather): boolean {
  if (rows.length < GENERATED_FROM_ROWS || source.length === 0) {
    copyRows(source, rows, target, 0, rows.length);
    return rows.includes(NO_ROW);
  }
  const copy = (from: Elements, to: Elements, lanes: number): boolean =>
    route === undefined ? gatherLoop(from, rows, to, lanes)(0, rows.length) : followRoute(from, route, to, lanes);
  if (source.validity !== null && target.validity !== null && copy(source.validity, target.validity, 1))
    clearMissing(rows, target.validity);
  const width = bytesPerRow(source.type);
  return width < 4
    ? copy(bytesOf(source.values), bytesOf(target.values), width)
    : copy(wordsOf(source), wordsOf(target), width / 4);
}

export const gatherLegKernel = defineKernel(import.meta.url, gatherRows);

/** Like `gatherRows`, for the rows that fall to this task. */
export const gatherKernel = defineKernel(
  import.meta.url,
  function gather({ source, rows, target, backlog }: Omit<Gather, "route"> & { backlog: Backlog }): boolean {
    let isMissing = false;
    for (const { start, end } of takeRanges(backlog))
      if (gatherRows({ source, rows: rows.subarray(start, end), target: sliceColumn(target, start, end) }))
        isMissing = true;
    return isMissing;
  },
);

/** Fills in the validity of rows gathered from a column without nulls. */
export const markPresentKernel = defineKernel(
  import.meta.url,
  function presence({ rows, validity, backlog }: { rows: Uint32Array; validity: Uint8Array; backlog: Backlog }): void {
    for (const { start, end } of takeRanges(backlog)) {
      fillBytes(validity, 1, start, end);
      clearMissing(rows.subarray(start, end), validity.subarray(start, end));
    }
  },
);
