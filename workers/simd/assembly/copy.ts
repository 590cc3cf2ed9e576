/** From this many bytes, the engine's own copy repays the call into it. */
const BULK_BYTES: usize = 128;

/** Copies sixteen bytes at a time, so it may spoil up to sixteen after the target. */
export function copyLoosely(to: usize, from: usize, length: usize): void {
  v128.store(to, v128.load(from));
  if (length >= BULK_BYTES) memory.copy(to, from, length);
  else for (let at: usize = 16; at < length; at += 16) v128.store(to + at, v128.load(from + at));
}
