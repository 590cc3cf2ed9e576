/** Writes four words of which one is the least, then four of which one is the greatest. There is at least one value. */
export function integerBounds(values: usize, count: u32, isSigned: bool, out: usize): void {
  const end = values + count * 4;
  const first = v128.load32_splat(values);
  v128.store(end, first);
  const flip = i32x4.splat(isSigned ? 0 : i32.MIN_VALUE);
  let least = v128.xor(first, flip);
  let most = least;
  for (let at = values; at < end; at += 16) {
    const four = v128.xor(v128.load(at), flip);
    least = i32x4.min_s(least, four);
    most = i32x4.max_s(most, four);
  }
  v128.store(out, v128.xor(least, flip));
  v128.store(out, v128.xor(most, flip), 16);
}
