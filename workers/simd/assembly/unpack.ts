/** Reads Parquet's mix of repeated and bit-packed runs, a block at a time. */

let at: usize = 0;
let end: usize = 0;
let width: u32 = 0;
let isPacked = false;
let leftInRun: u64 = 0;
let repeated: u32 = 0;

/** The first `bareCount` values are packed with no header before them. */
export function startRuns(runs: usize, runsEnd: usize, bitWidth: u32, bareCount: u32): void {
  at = runs;
  end = runsEnd;
  width = bitWidth;
  isPacked = true;
  leftInRun = bareCount;
}

function widthMask(): u64 {
  return (u64(1) << width) - 1;
}

function readHeader(): bool {
  let header: u32 = 0;
  for (let shift: u32 = 0; ; shift += 7) {
    if (at >= end || shift > 28) return false;
    const byte: u32 = load<u8>(at++);
    header |= (byte & 0x7f) << shift;
    if (byte < 0x80) break;
  }
  isPacked = (header & 1) === 1;
  leftInRun = u64(header >>> 1) << (isPacked ? 3 : 0);
  if (isPacked) return true;
  const valueBytes = (width + 7) >> 3;
  repeated = u32(load<u64>(at) & ((u64(1) << (valueBytes * 8)) - 1));
  at += valueBytes;
  return at <= end && repeated <= widthMask();
}

/** Eight values fit in 64 bits. Multiplying moves each lane's own value to its top, since lanes cannot shift apart. */
function unpackNarrow(from: usize, bits: u32, out: usize, count: u32): void {
  const toTop = i32x4(1 << (32 - bits), 1 << (32 - bits * 2), 1 << (32 - bits * 3), 1 << (32 - bits * 4));
  for (let to = out, group = from; to < out + count * 4; to += 32, group += bits) {
    const eight = load<u64>(group);
    v128.store(to, i32x4.shr_u(i32x4.mul(i32x4.splat(i32(eight)), toTop), 32 - bits));
    v128.store(to, i32x4.shr_u(i32x4.mul(i32x4.splat(i32(eight >>> (bits * 4))), toTop), 32 - bits), 16);
  }
}

function unpackAny(from: usize, bits: u32, out: usize, count: u32): void {
  const mask = widthMask();
  for (let to = out, bit: u32 = 0; to < out + count * 4; to += 4, bit += bits)
    store<u32>(to, u32((load<u64>(from + (bit >> 3)) >>> (bit & 7)) & mask));
}

/** Writes `wanted` values, or up to seven more but never more than `most`. Gives how many, or -1 if the runs are damaged. */
export function nextIndexes(out: usize, wanted: u32, most: u32): i32 {
  let done: u32 = 0;
  while (done < wanted) {
    if (leftInRun === 0 && !readHeader()) return -1;
    const to = out + done * 4;
    const count = u32(min<u64>(leftInRun, isPacked ? min<u32>((wanted - done + 7) & ~7, most - done) : wanted - done));
    if (isPacked) {
      const bytes = (count * width + 7) >> 3;
      if (bytes > end - at) return -1;
      if (width > 0 && width <= 8) unpackNarrow(at, width, to, count);
      else unpackAny(at, width, to, count);
      at += bytes;
    } else {
      const four = i32x4.splat(repeated);
      for (let place = to; place < to + count * 4; place += 16) v128.store(place, four);
    }
    leftInRun -= count;
    done += count;
  }
  return done;
}

/** Writes the table's entry, of one word or two, for each index. Tells whether all of them are in the table. */
export function lookUp(indexes: usize, count: u32, table: usize, entries: u32, lanes: u32, out: usize): bool {
  const indexesEnd = indexes + count * 4;
  for (let from = indexes, to = out; from < indexesEnd; from += 4, to += lanes * 4) {
    const index = load<u32>(from);
    if (index >= entries) return false;
    // With one lane, the next entry overwrites the second word.
    store<u64>(to, load<u64>(table + index * lanes * 4));
  }
  return true;
}
