/** A stable counting sort by slot, which brings each group's rows, or values, together. */
import type { Values } from "../../columns/column.js";
import { allocate } from "../../columns/memory.js";
import { defineKernel, type RowRange } from "../kernel.js";
import { inBlocks, LoopBuilder } from "../loop-builder.js";
import { type Digit, slotSource } from "./key-parts.js";

/** What to sort. */
export interface BucketSource {
  readonly digits: readonly Digit[];
  /** Only these rows, rather than all. */
  readonly rows?: Uint32Array;
  /** Leaves out the rows that this marks as null. */
  readonly validity?: Uint8Array | null;
  /** Moves these values, rather than the row ids. */
  readonly values?: Values;
}

interface Scatter extends BucketSource, RowRange {
  /** For each slot, where this range's next item goes. */
  readonly cursors: Uint32Array;
  /** Without it, the cursors only count. */
  readonly target?: Values;
}

export const scatterKernel = defineKernel(
  import.meta.url,
  function scatter({ digits, rows, validity, values, cursors, target, start, end }: Scatter): void {
    const loop = new LoopBuilder();
    const place = `${loop.bind(cursors)}[${slotSource(loop, digits)}]++`;
    const item = values === undefined ? "row" : `${loop.bind(values)}[row]`;
    const block = loop.compile<(start: number, end: number) => void>(
      `function (start, end) {
      for (let at = start; at < end; at++) {
        const row = ${rows === undefined ? "at" : `${loop.bind(rows)}[at]`};
        ${validity ? `if (${loop.bind(validity)}[row] === 0) continue;` : ""}
        ${target === undefined ? place : `${loop.bind(target)}[${place}] = ${item}`};
      }
    }`,
      end - start,
    );
    inBlocks(block, start, end);
  },
);

/** Turns each range's counts into its cursors. Gives where each bucket starts, and where the last one ends. */
export const placeBucketsKernel = defineKernel(
  import.meta.url,
  function placeBuckets(counts: readonly Uint32Array[]): Uint32Array {
    const buckets = counts[0].length;
    const offsets = allocate(Uint32Array, buckets + 1);
    for (let bucket = 0, next = 0; bucket < buckets; bucket++) {
      for (let range = 0; range < counts.length; range++) {
        const count = counts[range][bucket];
        counts[range][bucket] = next;
        next += count;
      }
      offsets[bucket + 1] = next;
    }
    return offsets;
  },
);
