/** Adds many strings to a dictionary at once, through a mirror of it. That takes a third of the time of `internBytes`. */
import type { BytesDictionary } from "../columns/bytes-dictionary.js";
import { bytesOf, setBytes, withCapacity } from "../columns/memory.js";
import { BLOCK_VALUES, type Workspace, workspaceFor } from "./workspace.js";

/** Each task mirrors its dictionary afresh, which for a larger one costs more than it saves. */
const MOST_ENTRIES = 1 << 21;
const MOST_BYTES = 64 << 20;
const SLOT_BYTES = 16;
/** Entries that may repeat are added this many at a time, so that the index grows only with those that are new. */
const STRETCH_ENTRIES = 1 << 14;

/** Whether a dictionary can be mirrored, with up to this many more entries and bytes. */
export function canMirror({ unique, size, offsets }: BytesDictionary, entries: number, bytes: number): boolean {
  return unique && size + entries <= MOST_ENTRIES && offsets[size] + bytes <= MOST_BYTES;
}

/** How many slots the mirror's index has. */
let slots = 0;

/** A workspace that mirrors the dictionary, with room for more, and for `needs`. */
function mirrorOf(
  dictionary: BytesDictionary,
  more: { entries: number; bytes: number },
  needs: { input: number; table?: number },
): Workspace {
  const { size, offsets, bytes } = dictionary;
  const wanted = 2 ** Math.ceil(Math.log2((size + more.entries) * 2 + 2));
  const room = { index: wanted * SLOT_BYTES, offsets: wanted * 2 + 4, entries: offsets[size] + more.bytes };
  const workspace = workspaceFor({ ...needs, ...room });
  const { loops, at } = workspace;
  const isMirrored = workspace.holds("offsets", dictionary) && workspace.holds("entries", dictionary);
  if (isMirrored && loops.mirrorSize() === size && slots >= wanted) return workspace;
  slots = wanted;
  loops.resetMirror(at.values, at.index, slots, at.offsets, at.entries);
  workspace.put("offsets", offsets.subarray(0, size + 1));
  workspace.put("entries", bytes.subarray(0, offsets[size]));
  for (let first = 0; first < size; first += BLOCK_VALUES)
    loops.internEntries(at.offsets + first * 4, at.entries, Math.min(BLOCK_VALUES, size - first), at.block);
  workspace.noteHolder("offsets", dictionary);
  workspace.noteHolder("entries", dictionary);
  return workspace;
}

/** Copies the entries that the mirror has gained to its dictionary. */
function catchUp(dictionary: BytesDictionary, workspace: Workspace): void {
  const [known, size] = [dictionary.size, workspace.loops.mirrorSize()];
  if (size === known) return;
  const offsets = workspace.words("offsets", size + 1);
  dictionary.offsets = withCapacity(dictionary.offsets, size + 1);
  dictionary.bytes = withCapacity(dictionary.bytes, offsets[size]);
  setBytes(bytesOf(dictionary.offsets), bytesOf(offsets.subarray(known)), known * 4);
  setBytes(dictionary.bytes, workspace.view("entries", offsets[size]).subarray(offsets[known]), offsets[known]);
  dictionary.size = size;
  dictionary.index = null;
}

/**
 * Fills at most a block of codes from the values at `start`, which each follow their length in four bytes. Gives where
 * the next value starts, or -1 if they run past the end.
 */
export function internPrefixed(
  dictionary: BytesDictionary,
  values: Uint8Array,
  start: number,
  codes: Int32Array,
): number {
  const workspace = mirrorOf(dictionary, { entries: codes.length, bytes: values.length }, { input: values.length });
  const address = workspace.keep("input", values);
  const taken = workspace.loops.internPlain(address + start, address + values.length, codes.length, workspace.at.block);
  catchUp(dictionary, workspace);
  setBytes(bytesOf(codes), workspace.view("block", codes.byteLength));
  return taken < 0 ? -1 : start + taken;
}

/** Fills `codes` for the entries that `offsets` starts. */
function internStretch(dictionary: BytesDictionary, offsets: Uint32Array, bytes: Uint8Array, codes: Int32Array): void {
  const own = bytes.subarray(offsets[0], offsets[codes.length]);
  const more = { entries: codes.length, bytes: own.length };
  const workspace = mirrorOf(dictionary, more, { input: own.length, table: (codes.length + 1) * 4 });
  const offsetsAt = workspace.put("table", offsets.subarray(0, codes.length + 1));
  // Addresses wrap, so it does no harm if this is negative.
  const bytesAt = workspace.put("input", own) - offsets[0];
  for (let first = 0; first < codes.length; first += BLOCK_VALUES) {
    const count = Math.min(BLOCK_VALUES, codes.length - first);
    workspace.loops.internEntries(offsetsAt + first * 4, bytesAt, count, workspace.at.block);
    codes.set(workspace.words("block", count), first);
  }
  catchUp(dictionary, workspace);
}

/** The code in `dictionary` of each of another's entries. */
export function internEntries(dictionary: BytesDictionary, other: BytesDictionary): Int32Array {
  const { size, offsets, bytes, unique } = other;
  const codes = new Int32Array(size);
  const stretch = unique ? size : STRETCH_ENTRIES;
  for (let first = 0; first < size; first += stretch)
    internStretch(dictionary, offsets.subarray(first), bytes, codes.subarray(first, first + stretch));
  return codes;
}
