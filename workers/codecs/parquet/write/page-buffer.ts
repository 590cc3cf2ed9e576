import type { BytesDictionary } from "../../../columns/bytes-dictionary.js";
import { setBytes } from "../../../columns/memory.js";
import { type Workspace, workspaceFor } from "../../../simd/workspace.js";

type Integers = Int32Array | Uint8Array;

/** Before each string. */
export const LENGTH_BYTES = 4;

/** A dictionary's arrays, as far as they are in use. */
export type Entries = Pick<BytesDictionary, "bytes" | "offsets">;

/** A workspace whose input is the values, as words, with room for them to be packed. */
function holding(values: Integers, width: number): Workspace {
  // A bit for each value is ample for the headers of runs.
  const workspace = workspaceFor({ input: values.length * 4, page: (values.length * (width + 1)) / 8 + 64 });
  workspace.put("input", values instanceof Int32Array ? values : new Int32Array(values));
  return workspace;
}

/** The body of one page, as it is put together. */
export class PageBuffer {
  #bytes = new Uint8Array(0);
  #view = new DataView(this.#bytes.buffer);
  #length = 0;

  /** What has been written. The buffer then starts again, over the same memory. */
  take(): Uint8Array {
    const taken = this.#bytes.subarray(0, this.#length);
    this.#length = 0;
    return taken;
  }

  byte(value: number): void {
    this.#makeRoom(1);
    this.#bytes[this.#length++] = value;
  }

  bytes(source: Uint8Array): void {
    this.#makeRoom(source.length);
    setBytes(this.#bytes, source, this.#length);
    this.#length += source.length;
  }

  /** The listed entries of a dictionary, each after its length. */
  entries({ bytes, offsets }: BytesDictionary, codes: Int32Array): void {
    const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let index = 0; index < codes.length; ) {
      this.#makeRoom(LENGTH_BYTES + offsets[codes[index] + 1] - offsets[codes[index]]);
      index = this.#entriesThatFit(source, offsets, codes, index);
    }
  }

  /** The same, several times as fast, for entries that are few enough to copy into the workspace first. */
  repeatedEntries({ bytes, offsets }: Entries, codes: Int32Array): void {
    const needs = { input: codes.byteLength, offsets: offsets.byteLength, entries: bytes.length };
    const addressesIn = (workspace: Workspace) =>
      [workspace.keep("input", codes), codes.length, workspace.keep("offsets", offsets)] as const;
    const measuring = workspaceFor(needs);
    const size = measuring.loops.measureEntries(...addressesIn(measuring));
    const workspace = workspaceFor({ ...needs, page: size });
    const { loops, at } = workspace;
    loops.writeEntries(...addressesIn(workspace), workspace.keep("entries", bytes), at.page);
    this.bytes(workspace.view("page", size));
  }

  #entriesThatFit(source: DataView, offsets: Uint32Array, codes: Int32Array, first: number): number {
    const [view, room] = [this.#view, this.#bytes.length];
    let to = this.#length;
    let index = first;
    for (; index < codes.length; index++) {
      let from = offsets[codes[index]];
      const end = offsets[codes[index] + 1];
      if (to + LENGTH_BYTES + end - from > room) break;
      view.setUint32(to, end - from, true);
      for (to += LENGTH_BYTES; from + 4 <= end; from += 4, to += 4)
        view.setInt32(to, source.getInt32(from, true), true);
      while (from < end) view.setUint8(to++, source.getUint8(from++));
    }
    this.#length = to;
    return index;
  }

  /** Single bits, from the low one up, padded to a whole byte. */
  bits(values: Uint8Array): void {
    const workspace = holding(values, 1);
    const { loops, at } = workspace;
    this.bytes(workspace.view("page", loops.packBits(at.input, values.length, 1, 0, at.page)));
  }

  /** Values less `base`, of `width` bits each, in Parquet's mixture of repeated and bit-packed runs. */
  runs(values: Integers, width: number, base = 0): void {
    const workspace = holding(values, width);
    const { loops, at } = workspace;
    this.bytes(workspace.view("page", loops.packRuns(at.input, values.length, width, base, at.page)));
  }

  /** The definition levels of a flat column, after their length. Without a validity, all rows have a value. */
  levels(validity: Uint8Array | undefined, rows: number): void {
    this.#makeRoom(4);
    const start = this.#length;
    this.#length += 4;
    if (validity === undefined) this.#ones(rows);
    else this.runs(validity, 1);
    this.#view.setUint32(start, this.#length - start - 4, true);
  }

  #ones(count: number): void {
    let header = count * 2;
    for (; header >= 0x80; header = Math.floor(header / 0x80)) this.byte((header % 0x80) | 0x80);
    this.byte(header);
    this.byte(1);
  }

  #makeRoom(more: number): void {
    if (this.#length + more <= this.#bytes.length) return;
    const grown = new Uint8Array(Math.max(this.#length + more + 1024, this.#bytes.length * 2));
    grown.set(this.#bytes.subarray(0, this.#length));
    this.#bytes = grown;
    this.#view = new DataView(grown.buffer);
  }
}
