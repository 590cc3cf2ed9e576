/** Parquet's mix of repeated and bit-packed runs, in which it keeps levels, dictionary indexes and booleans. */
import { readVarInt } from "hyparquet/src/thrift.js";
import { bytesOf, setBytes } from "../../../columns/memory.js";
import { BLOCK_VALUES, workspaceFor } from "../../../simd/workspace.js";
import { viewOf } from "./pages.js";

/** What indexes stand for: `lanes` words each, which is one or two. */
export interface Lookup {
  readonly words: Int32Array;
  readonly lanes: number;
}

export interface Runs {
  readonly bytes: Uint8Array;
  readonly width: number;
  /** They are one packed run without a header, as plain booleans are. */
  readonly isBare?: boolean;
}

/** Writes the first `count` indexes of the runs or, with a lookup, what they stand for. */
export function expandRuns({ bytes, width, isBare }: Runs, count: number, out: Int32Array, lookup?: Lookup): void {
  if (!(width <= 32)) throw new Error(`a page has indexes of ${width} bits`);
  const workspace = workspaceFor({ input: bytes.length, table: lookup?.words.byteLength });
  const { loops, at } = workspace;
  const from = workspace.put("input", bytes);
  const table = lookup === undefined ? 0 : workspace.keep("table", lookup.words);
  const [target, lanes] = [bytesOf(out), lookup?.lanes ?? 1];
  loops.startRuns(from, from + bytes.length, width, isBare ? count : 0);
  for (let done = 0; done < count; ) {
    const taken = loops.nextIndexes(at.block, Math.min(BLOCK_VALUES - 8, count - done), count - done);
    if (taken < 0) throw new Error("a page ends in the middle of its values, or they are damaged");
    if (lookup && !loops.lookUp(at.block, taken, table, lookup.words.length / lanes, lanes, at.values))
      throw new Error("a value is not in its dictionary");
    setBytes(target, workspace.view(lookup ? "values" : "block", taken * lanes * 4), done * lanes * 4);
    done += taken;
  }
}

/** Whether runs of single bits are plainly all ones, as the levels of a page without nulls are. */
export function isAllOnes(runs: Uint8Array, count: number): boolean {
  const reader = { view: viewOf(runs), offset: 0 };
  for (let left = count; left > 0; ) {
    const header = readVarInt(reader) >>> 0;
    if ((header & 1) === 0) {
      if (runs[reader.offset++] !== 1) return false;
      left -= header >>> 1;
      continue;
    }
    for (let bytes = header >>> 1; bytes > 0 && left > 0; bytes--, left -= 8) {
      const wanted = left >= 8 ? 0xff : (1 << left) - 1;
      if ((runs[reader.offset++] & wanted) !== wanted) return false;
    }
  }
  return true;
}
