/** Kafka's record batches, from the outside. Offsets are numbers, since no partition comes near 2^53 messages. */
import { TranseptError } from "../../../errors/transept-error.js";

/** Where each part of a batch's header is. */
export const HEADER = {
  length: 8,
  magic: 16,
  checksum: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  firstTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  count: 57,
  records: 61,
} as const;

export const ATTRIBUTES = { codec: 0x07, brokerTime: 0x08, transactional: 0x10, control: 0x20 } as const;

/** The length does not count itself, or the offset before it. */
const UNCOUNTED_BYTES = 12;
/** A run is cut here, so that one partition is decoded by several threads. */
export const MOST_RUN_MESSAGES = 1 << 15;

export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

/** Whole batches of one partition, end to end. */
export interface Run {
  readonly partition: number;
  readonly bytes: Uint8Array;
  readonly messages: number;
  readonly isCompressed: boolean;
  /** The first batch may start before this offset, and those messages are not wanted. */
  readonly from: number;
  /** The offset to read after it. */
  readonly next: number;
}

export function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);
}

export function batchEnd(bytes: Buffer, start: number): number {
  return start + UNCOUNTED_BYTES + bytes.readUInt32BE(start + HEADER.length);
}

export function damaged(partition: number, offset: number, why: string): TranseptError {
  return new TranseptError(
    "DATA_LOSS",
    `The batch at offset ${offset} of partition ${partition} cannot be read: ${why}. Start from an offset after it.`,
  );
}

/** What a fetch from an offset gave, less transaction markers, aborted batches and a last one that was cut short. */
export function runsOf(partition: number, from: number, bytes: Buffer, aborted: readonly AbortedTransaction[]): Run[] {
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<number>();
  const runs: Run[] = [];
  let [start, end, messages, isCompressed, next] = [0, 0, 0, false, from];
  const cut = (): void => {
    runs.push({ partition, bytes: bytes.subarray(start, end), messages, isCompressed, from, next });
    [start, messages, isCompressed] = [end, 0, false];
  };
  for (let at = 0; at + UNCOUNTED_BYTES <= bytes.length && batchEnd(bytes, at) <= bytes.length; at = end) {
    const first = readInt64(bytes, at);
    if (bytes[at + HEADER.magic] !== 2 || batchEnd(bytes, at) < at + HEADER.records)
      throw damaged(partition, first, "it is not in the format of Kafka 0.11 and later");
    const attributes = bytes.readInt16BE(at + HEADER.attributes);
    const last = first + bytes.readInt32BE(at + HEADER.lastOffsetDelta);
    const producer = readInt64(bytes, at + HEADER.producerId);
    while (upcoming.length > 0 && upcoming[upcoming.length - 1].firstOffset <= last)
      aborting.add((upcoming.pop() as AbortedTransaction).producerId);
    if (attributes & ATTRIBUTES.control) aborting.delete(producer);
    const isLeftOut =
      attributes & ATTRIBUTES.control || (attributes & ATTRIBUTES.transactional && aborting.has(producer));
    if (isLeftOut ? end > start : messages >= MOST_RUN_MESSAGES) cut();
    end = batchEnd(bytes, at);
    next = Math.max(next, last + 1);
    if (isLeftOut) start = end;
    else {
      messages += bytes.readUInt32BE(at + HEADER.count);
      isCompressed ||= (attributes & ATTRIBUTES.codec) !== 0;
    }
  }
  if (next > (runs.at(-1)?.next ?? from)) cut();
  return runs;
}
