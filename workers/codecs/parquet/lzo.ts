/**
 * LZO1X, written from the format's description, since the libraries that compress it are under the GPL.
 *
 * A stream is a series of instructions: copy literals from the input, or copy a match from earlier output. The low
 * two bits of a match say how many literals (up to three) follow it without an instruction of their own.
 */

const LEAST_MATCH = 4;
const NEAR_DISTANCE = 0x800;
const MIDDLE_DISTANCE = 0x4000;
const FAR_DISTANCE = 0xbfff;
const END_OF_STREAM = [0x11, 0, 0];
const HASH_BITS = 14;

class Instructions {
  readonly bytes: Uint8Array;
  length = 0;

  constructor(capacity: number) {
    this.bytes = new Uint8Array(capacity);
  }

  literals(input: Uint8Array, start: number, end: number): void {
    const count = end - start;
    if (count === 0) return;
    if (this.length === 0 && count <= 238) this.#byte(count + 17);
    else if (count <= 3) this.bytes[this.length - 2] |= count;
    else this.#counted(0, count - 3, 15);
    for (let at = start; at < end; at++) this.#byte(input[at]);
  }

  match(distance: number, length: number): void {
    if (length <= 8 && distance <= NEAR_DISTANCE) {
      this.#byte(((length - 1) << 5) | (((distance - 1) & 7) << 2));
      this.#byte((distance - 1) >> 3);
      return;
    }
    const isFar = distance > MIDDLE_DISTANCE;
    const stored = distance - (isFar ? MIDDLE_DISTANCE : 1);
    if (isFar) this.#counted(16 | ((stored >> 11) & 8), length - 2, 7);
    else this.#counted(32, length - 2, 31);
    this.#byte(stored << 2);
    this.#byte(stored >> 6);
  }

  /** A count that is too large for its instruction goes on in further bytes, where each zero adds 255. */
  #counted(instruction: number, count: number, most: number): void {
    this.#byte(count <= most ? instruction | count : instruction);
    if (count <= most) return;
    let rest = count - most;
    for (; rest > 255; rest -= 255) this.#byte(0);
    this.#byte(rest);
  }

  #byte(value: number): void {
    this.bytes[this.length++] = value;
  }
}

export function compressLzo(input: Uint8Array): Uint8Array {
  const out = new Instructions(input.length + (input.length >> 4) + 64);
  const view = new DataView(input.buffer, input.byteOffset, input.length);
  const lastSeen = new Int32Array(1 << HASH_BITS);
  let literalStart = 0;
  for (let at = 1; at + LEAST_MATCH <= input.length; ) {
    const word = view.getInt32(at, true);
    const hash = Math.imul(word, 0x9e3779b1) >>> (32 - HASH_BITS);
    const earlier = lastSeen[hash];
    lastSeen[hash] = at;
    if (at - earlier > FAR_DISTANCE || view.getInt32(earlier, true) !== word) {
      // The longer nothing has matched, the less it pays to look.
      at += 1 + ((at - literalStart) >> 6);
      continue;
    }
    let length = LEAST_MATCH;
    while (at + length < input.length && input[earlier + length] === input[at + length]) length++;
    out.literals(input, literalStart, at);
    out.match(at - earlier, length);
    at += length;
    literalStart = at;
  }
  out.literals(input, literalStart, input.length);
  out.bytes.set(END_OF_STREAM, out.length);
  return out.bytes.subarray(0, out.length + END_OF_STREAM.length);
}

/** Fills the start of `output`, and returns how much of it. */
export function decompressLzo(input: Uint8Array, output: Uint8Array): number {
  let from = 0;
  let to = 0;
  const byte = (): number => {
    if (from >= input.length) throw new Error("it ends early");
    return input[from++];
  };
  const counted = (instruction: number, most: number): number => {
    if ((instruction & most) !== 0) return instruction & most;
    for (let count = most; ; count += 255) {
      const more = byte();
      if (more !== 0) return count + more;
    }
  };
  const copyLiterals = (count: number): number => {
    if (from + count > input.length || to + count > output.length) throw new Error("a run is too long");
    for (let left = count; left > 0; left--) output[to++] = input[from++];
    return count;
  };

  // What an instruction below 16 means depends on how many literals came just before it.
  let literals = input[0] > 17 ? copyLiterals(byte() - 17) : 0;
  for (;;) {
    const instruction = byte();
    if (instruction < 16 && literals === 0) {
      literals = copyLiterals(counted(instruction, 15) + 3);
      continue;
    }
    let length: number;
    let distance: number;
    if (instruction < 16) {
      length = literals > 3 ? 3 : 2;
      distance = (instruction >> 2) + (byte() << 2) + (literals > 3 ? NEAR_DISTANCE + 1 : 1);
    } else if (instruction >= 64) {
      length = (instruction >> 5) + 1;
      distance = ((instruction >> 2) & 7) + (byte() << 3) + 1;
    } else {
      length = counted(instruction, instruction < 32 ? 7 : 31) + 2;
      distance = ((byte() | (byte() << 8)) >> 2) + (instruction < 32 ? MIDDLE_DISTANCE + ((instruction & 8) << 11) : 1);
      if (instruction < 32 && distance === MIDDLE_DISTANCE) return to;
    }
    if (distance > to || to + length > output.length) throw new Error("a match lies outside the data");
    for (; length > 0; length--, to++) output[to] = output[to - distance];
    literals = copyLiterals(input[from - 2] & 3);
  }
}
