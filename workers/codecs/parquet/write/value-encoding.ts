import type { MinMaxType } from "hyparquet/src/types.js";
import type { PageBuffer } from "./page-buffer.js";

/** How the values of a flat chunk go into pages. Nulls are not among them, and positions do not count them. */
export interface ValueEncoding {
  /** Absent where there are no values, or they have no order. */
  readonly bounds: { readonly min: MinMaxType; readonly max: MinMaxType } | undefined;
  readonly dictionary?: { readonly size: number; write(page: PageBuffer): void };
  /** Where a page that starts at `start` must end, to hold no more than `bytes`. It may lie past the last value. */
  pageEnd(start: number, bytes: number): number;
  write(page: PageBuffer, start: number, end: number): void;
}

const MOST_KEPT_POSITIONS = 1 << 20;
let keptPositions = new Int32Array(0);

/** Room for one chunk's positions, until the next. The first touch of fresh memory costs more than filling it. */
export function positionsFor(count: number): Int32Array {
  if (count > MOST_KEPT_POSITIONS) return new Int32Array(count);
  if (keptPositions.length < count) keptPositions = new Int32Array(count);
  return keptPositions.subarray(0, count);
}

/** Values as their positions in a dictionary page, which count from `base`. */
export function byDictionary(
  positions: Int32Array,
  dictionary: NonNullable<ValueEncoding["dictionary"]>,
  bounds: ValueEncoding["bounds"],
  base = 0,
): ValueEncoding {
  const width = Math.max(1, 32 - Math.clz32(dictionary.size - 1));
  return {
    bounds,
    dictionary,
    // Each run of about five hundred values also has a header.
    pageEnd: (start, bytes) => start + Math.floor((bytes * 8) / (width + 1 / 32)),
    write(page, start, end) {
      page.byte(width);
      page.runs(positions.subarray(start, end), width, base);
    },
  };
}
