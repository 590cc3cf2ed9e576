/** Flatbuffers as Arrow's metadata uses them. The library checks no bounds, so this does. */
import { isUtf8 } from "node:buffer";
import { KeyValue } from "apache-arrow/fb/key-value";
import { type Builder, ByteBuffer, Encoding } from "flatbuffers";
import { invalid, type TranseptError } from "../../../errors/transept-error.js";
import type { Metadata } from "../../columns/types.js";

export function malformed(problem: string): TranseptError {
  return invalid(`The Arrow data is malformed: ${problem}. Write it again as an Arrow IPC stream or file.`);
}

/** Tables may share their parts, so a small buffer can describe an enormous tree. No honest one is read this often. */
const MOST_READS_PER_BYTE = 256;
/** Metadata may hold any bytes. Those that are not UTF-8 are kept as lone surrogates from here on. */
const ESCAPED_BYTE = 0xdc00;
const ESCAPED_TEXT = /^(?:\p{ASCII}|[\udc80-\udcff])*$/u;
const HAS_ESCAPE = /[\udc80-\udcff]/u;

export class CheckedBuffer extends ByteBuffer {
  readonly #bytes: Buffer;
  #readsLeft: number;

  constructor(bytes: Uint8Array) {
    super(bytes);
    this.#bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#readsLeft = bytes.length * MOST_READS_PER_BYTE;
  }

  override readUint8(offset: number): number {
    return super.readUint8(this.#checked(offset, 1));
  }

  override readUint16(offset: number): number {
    return super.readUint16(this.#checked(offset, 2));
  }

  override readInt32(offset: number): number {
    return super.readInt32(this.#checked(offset, 4));
  }

  override __vector_len(offset: number): number {
    const length = super.__vector_len(offset);
    this.#checked(this.__vector(offset), length);
    return length;
  }

  override __string(offset: number, encoding?: Encoding): string | Uint8Array {
    const start = this.__vector(offset);
    const end = start + this.__vector_len(offset);
    if (encoding === Encoding.UTF8_BYTES) return this.#bytes.subarray(start, end);
    const text = this.#bytes.toString("utf8", start, end);
    if (text.includes("\ufffd") && !isUtf8(this.#bytes.subarray(start, end))) throw malformed("a name is not UTF-8");
    return text;
  }

  #checked(offset: number, length: number): number {
    this.#readsLeft -= length;
    if (!(offset >= 0 && length >= 0 && offset + length <= this.#bytes.length && this.#readsLeft >= 0))
      throw malformed("a message's description points outside itself");
    return offset;
  }
}

/** A length or position from the metadata. */
export function countOf(value: bigint, what: string, most = Number.MAX_SAFE_INTEGER): number {
  const count = Number(value);
  if (count < 0 || count > most) throw malformed(`${what} is ${value}`);
  return count;
}

export function present<Part>(part: Part | null | undefined, what: string): Part {
  if (part === null || part === undefined) throw malformed(`${what} is missing`);
  return part;
}

function textOf(bytes: Uint8Array | string | null): string {
  if (!Buffer.isBuffer(bytes)) return "";
  if (isUtf8(bytes)) return bytes.toString();
  return bytes
    .toString("latin1")
    .replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(ESCAPED_BYTE + byte.charCodeAt(0)));
}

export function readMetadata(owner: {
  customMetadataLength(): number;
  customMetadata(index: number): KeyValue | null;
}): Metadata | undefined {
  const length = owner.customMetadataLength();
  if (length === 0) return undefined;
  return Array.from({ length }, (_, index) => {
    const pair = present(owner.customMetadata(index), "a metadata entry");
    return [textOf(pair.key(Encoding.UTF8_BYTES)), textOf(pair.value(Encoding.UTF8_BYTES))] as const;
  });
}

export function writeText(builder: Builder, text: string): number {
  // Latin-1 keeps the low byte of each character, which undoes the escape.
  return builder.createString(Buffer.from(text, HAS_ESCAPE.test(text) && ESCAPED_TEXT.test(text) ? "latin1" : "utf8"));
}

export function writeVector(builder: Builder, offsets: readonly number[]): number {
  builder.startVector(4, offsets.length, 4);
  for (let index = offsets.length - 1; index >= 0; index--) builder.addOffset(offsets[index]);
  return builder.endVector();
}

/** The offset of the pairs' vector, or 0, which flatbuffers leave out, where there are none. */
export function writeMetadata(builder: Builder, metadata: Metadata | undefined): number {
  if (metadata === undefined || metadata.length === 0) return 0;
  const pairs = metadata.map(([key, value]) =>
    KeyValue.createKeyValue(builder, writeText(builder, key), writeText(builder, value)),
  );
  return writeVector(builder, pairs);
}
