/** Lays out the listed entries of a dictionary as a plain page has them: each after its length. */
import { copyLoosely } from "./copy";

export function measureEntries(codes: usize, count: u32, offsets: usize): f64 {
  let size = u64(count) * 4;
  for (let at = codes; at < codes + count * 4; at += 4) {
    const entry = offsets + load<u32>(at) * 4;
    size += load<u32>(entry, 4) - load<u32>(entry);
  }
  return f64(size);
}

export function writeEntries(codes: usize, count: u32, offsets: usize, bytes: usize, out: usize): void {
  for (let at = codes, to = out; at < codes + count * 4; at += 4) {
    const entry = offsets + load<u32>(at) * 4;
    const length = load<u32>(entry, 4) - load<u32>(entry);
    store<u32>(to, length);
    copyLoosely(to + 4, bytes + load<u32>(entry), length);
    to += 4 + length;
  }
}
