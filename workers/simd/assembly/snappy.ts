import { copyLoosely } from "./copy";

const LITERAL: u32 = 0;
const NEAR_COPY: u32 = 1;
/** A literal's tag holds lengths up to this, and past it the number of bytes that do. */
const LONGEST_IN_TAG: u32 = 60;

function lowBytes(at: usize, count: u32): u32 {
  return load<u32>(at) & (u32.MAX_VALUE >>> (32 - count * 8));
}

/** Whether the Snappy block is sound, and fills the output exactly. The size that it states is not checked. */
export function expandSnappy(input: usize, inputEnd: usize, output: usize, outputEnd: usize): bool {
  let from = input;
  while (from < inputEnd && load<u8>(from) >= 0x80) from++;
  from++;
  let to = output;
  while (from < inputEnd) {
    const tag: u32 = load<u8>(from++);
    const kind = tag & 3;
    let length = (tag >> 2) + 1;
    if (kind === LITERAL) {
      if (length > LONGEST_IN_TAG) {
        const lengthBytes = length - LONGEST_IN_TAG;
        length = lowBytes(from, lengthBytes) + 1;
        from += lengthBytes;
        if (length === 0 || from > inputEnd) return false;
      }
      if (length > outputEnd - to || length > inputEnd - from) return false;
      copyLoosely(to, from, length);
      from += length;
    } else {
      const isNear = kind === NEAR_COPY;
      const distanceBytes: u32 = 1 << (kind - 1);
      const distance = lowBytes(from, distanceBytes) | select<u32>((tag >> 5) << 8, 0, isNear);
      length = select<u32>(((tag >> 2) & 7) + 4, length, isNear);
      from += distanceBytes;
      if (distance - 1 >= to - output || length > outputEnd - to) return false;
      // A copy may repeat what it has just written.
      if (distance >= min<u32>(length, 16)) copyLoosely(to, to - distance, length);
      else for (let at = to; at < to + length; at++) store<u8>(at, load<u8>(at - distance));
    }
    to += length;
  }
  return from === inputEnd && to === outputEnd;
}
