/** What the readers of a message's key or value have in common. */
import { isUtf8 } from "node:buffer";

/** Reads a key or a value into a row of its columns, or throws `Malformed`. */
export interface PayloadReader {
  read(bytes: Buffer, start: number, end: number, row: number): void;
}

/** Thrown inside the decoder, which hands it to the policy. It is not an Error, since a stack costs more than a row. */
export class Malformed {
  readonly reason: string;
  /** Null where the key or value is wrong as a whole. */
  readonly field: string | null;

  constructor(reason: string, field: string | null = null) {
    this.reason = reason;
    this.field = field;
  }
}

export function requireUtf8(bytes: Uint8Array, start: number, end: number, field: string | null): void {
  let highBits = 0;
  for (let at = start; at < end; at++) highBits |= bytes[at];
  if (highBits >= 0x80 && !isUtf8(bytes.subarray(start, end))) throw new Malformed("its text is not UTF-8", field);
}
