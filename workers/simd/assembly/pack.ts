/** Writes Parquet's mix of repeated and bit-packed runs. Values are words, from which `base` is taken. */

/** Whole groups of eight, and few enough that a run's header is one byte. */
const PACKED_RUN: u32 = 63 * 8;

/** Eight values fit in 64 bits: neighbours are joined in pairs, and then in pairs again. */
function packNarrow(values: usize, groups: u32, width: u32, base: i32, out: usize): void {
  const bases = i32x4.splat(base);
  const scales = i32x4.splat(1 | (0x10000 << width));
  for (let from = values, to = out; from < values + groups * 32; from += 32, to += width) {
    const eight = i16x8.narrow_i32x4_s(i32x4.sub(v128.load(from), bases), i32x4.sub(v128.load(from, 16), bases));
    const pairs = i32x4.dot_i16x8_s(eight, scales);
    const fours = v128.or(i64x2.shr_u(i64x2.shl(pairs, 32), 32), i64x2.shl(i64x2.shr_u(pairs, 32), width * 2));
    store<u64>(to, i64x2.extract_lane(fours, 0) | (i64x2.extract_lane(fours, 1) << (width * 4)));
  }
}

function packAny(values: usize, count: u32, width: u32, base: i32, out: usize): void {
  let pending: u64 = 0;
  let bits: u32 = 0;
  for (let from = values, to = out; from < values + count * 4; from += 4) {
    pending |= u64(u32(load<i32>(from) - base)) << bits;
    bits += width;
    store<u64>(to, pending);
    to += bits >> 3;
    pending >>>= bits & ~7;
    bits &= 7;
  }
}

/** Packs from the low bit up, padded to whole groups of eight. Gives the number of bytes. */
export function packBits(values: usize, count: u32, width: u32, base: i32, out: usize): u32 {
  const padded = (count + 7) & ~7;
  for (let index = count; index < padded; index++) store<i32>(values + index * 4, base);
  if (width <= 8) packNarrow(values, padded >> 3, width, base, out);
  else packAny(values, padded, width, base, out);
  return (padded >> 3) * width;
}

/** Gives the number of bytes. */
export function packRuns(values: usize, count: u32, width: u32, base: i32, out: usize): u32 {
  let to = out;
  for (let start: u32 = 0; start < count; ) {
    const first = values + start * 4;
    const value = load<i32>(first);
    let repeats: u32 = 1;
    while (start + repeats < count && load<i32>(first + repeats * 4) === value) repeats++;
    const packable = min<u32>(PACKED_RUN, count - start);
    if (repeats < packable) {
      store<u8>(to++, ((packable + 7) >> 3) * 2 + 1);
      to += packBits(first, packable, width, base, to);
    } else {
      let header = repeats * 2;
      for (; header >= 0x80; header >>>= 7) store<u8>(to++, header | 0x80);
      store<u8>(to++, header);
      store<i32>(to, value - base);
      to += (width + 7) >> 3;
    }
    start += max<u32>(repeats, packable);
  }
  return u32(to - out);
}
