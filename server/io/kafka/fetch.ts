/** The Fetch request. The library's own parser would decode every record, so this one leaves them as bytes. */
import { createAPI, fetchV13, type Reader } from "@platformatic/kafka";
import type { AbortedTransaction } from "../../../workers/codecs/kafka/record-batches.js";

export interface FetchedPartition {
  readonly partition: number;
  readonly errorCode: number;
  readonly highWatermark: number;
  readonly lastStableOffset: number;
  readonly aborted: readonly AbortedTransaction[];
  readonly records: Buffer;
}

interface FetchAnswer {
  readonly errorCode: number;
  readonly partitions: readonly FetchedPartition[];
}

const UUID_BYTES = 16;

/** A compact array of structures, each of which ends in tagged fields. */
function readStructures<Item>(reader: Reader, read: () => Item): Item[] {
  return Array.from({ length: Math.max(0, reader.readUnsignedVarInt() - 1) }, () => {
    const item = read();
    for (let tags = reader.readUnsignedVarInt(); tags > 0; tags--) {
      reader.readUnsignedVarInt();
      reader.skip(reader.readUnsignedVarInt());
    }
    return item;
  });
}

function readPartition(reader: Reader): FetchedPartition {
  const int64 = (): number => Number(reader.readInt64());
  const [partition, errorCode] = [reader.readInt32(), reader.readInt16()];
  const [highWatermark, lastStableOffset, _logStartOffset] = [int64(), int64(), int64()];
  const aborted = readStructures(reader, () => ({ producerId: int64(), firstOffset: int64() }));
  const [_preferredReplica, length] = [reader.readInt32(), Math.max(0, reader.readUnsignedVarInt() - 1)];
  const records = reader.buffer.slice(reader.position, reader.position + length);
  reader.skip(length);
  return { partition, errorCode, highWatermark, lastStableOffset, aborted, records };
}

function readAnswer(_correlationId: number, _key: number, _version: number, reader: Reader): FetchAnswer {
  const [_throttleMillis, errorCode, _sessionId] = [reader.readInt32(), reader.readInt16(), reader.readInt32()];
  const topics = readStructures(reader, () => readStructures(reader.skip(UUID_BYTES), () => readPartition(reader)));
  return { errorCode, partitions: topics.flat() };
}

export const sendFetch = createAPI<fetchV13.FetchRequest, FetchAnswer>(
  fetchV13.api.key,
  fetchV13.api.version,
  fetchV13.createRequest,
  readAnswer,
).async;
