/** The messages inside a record batch. */
import { crc32c } from "@node-rs/crc32";
import { TranseptError } from "../../../errors/transept-error.js";
import { expandRecords } from "./compression.js";
import { ATTRIBUTES, damaged, HEADER, readInt64 } from "./record-batches.js";

/** In place of the start of a key or a value, where the message has none. */
export const ABSENT = -1;

/** Steps through a batch's messages, and is itself the present one. */
export class Records {
  readonly partition: number;
  /** What the keys and values are ranges of. */
  readonly bytes: Buffer;
  offset = 0;
  /** In milliseconds, and negative where there is none. */
  timestamp = 0;
  keyStart = ABSENT;
  keyEnd = ABSENT;
  valueStart = ABSENT;
  valueEnd = ABSENT;
  readonly #firstOffset: number;
  readonly #firstTimestamp: number;
  readonly #hasBrokerTime: boolean;
  #left: number;
  #at = 0;

  private constructor(partition: number, batch: Buffer, bytes: Buffer) {
    this.partition = partition;
    this.bytes = bytes;
    this.#firstOffset = readInt64(batch, 0);
    this.#hasBrokerTime = (batch.readInt16BE(HEADER.attributes) & ATTRIBUTES.brokerTime) !== 0;
    this.#firstTimestamp = readInt64(batch, this.#hasBrokerTime ? HEADER.maxTimestamp : HEADER.firstTimestamp);
    this.#left = batch.readUInt32BE(HEADER.count);
  }

  static async open(partition: number, batch: Buffer, checksCrcs: boolean): Promise<Records> {
    try {
      if (checksCrcs && crc32c(batch.subarray(HEADER.attributes)) !== batch.readUInt32BE(HEADER.checksum))
        throw new Error("its checksum is wrong");
      const codec = batch.readInt16BE(HEADER.attributes) & ATTRIBUTES.codec;
      return new Records(partition, batch, await expandRecords(codec, batch.subarray(HEADER.records)));
    } catch (caught) {
      throw damaged(partition, readInt64(batch, 0), TranseptError.from(caught).message);
    }
  }

  /** Moves to the next message, if there is one. */
  advance(): boolean {
    if (this.#left-- === 0) return false;
    const length = this.#varint();
    const end = this.#at++ + length;
    const timestampDelta = this.#varint();
    this.timestamp = this.#firstTimestamp + (this.#hasBrokerTime ? 0 : timestampDelta);
    this.offset = this.#firstOffset + this.#varint();
    this.keyStart = this.#passPayload();
    this.keyEnd = this.#at;
    this.valueStart = this.#passPayload();
    this.valueEnd = this.#at;
    if (!(this.#at <= end && end <= this.bytes.length))
      throw damaged(this.partition, this.#firstOffset, "a message runs past its end");
    this.#at = end;
    return true;
  }

  #passPayload(): number {
    const length = this.#varint();
    if (length < 0) return ABSENT;
    this.#at += length;
    return this.#at - length;
  }

  #varint(): number {
    let byte = this.bytes[this.#at++];
    const isNegative = (byte & 1) === 1;
    let size = (byte & 0x7f) >> 1;
    for (let scale = 64; byte >= 0x80; scale *= 128) {
      byte = this.bytes[this.#at++];
      size += (byte & 0x7f) * scale;
    }
    return isNegative ? -size - 1 : size;
  }
}
