/** IPC messages, and the framing that makes a stream or a file of them. */
import { Block } from "apache-arrow/fb/block";
import { DictionaryBatch } from "apache-arrow/fb/dictionary-batch";
import { Footer } from "apache-arrow/fb/footer";
import { Message } from "apache-arrow/fb/message";
import { MessageHeader } from "apache-arrow/fb/message-header";
import { MetadataVersion } from "apache-arrow/fb/metadata-version";
import { RecordBatch } from "apache-arrow/fb/record-batch";
import { Builder } from "flatbuffers";
import type { Body } from "./encode-column.js";
import { padded } from "./layouts.js";
import { CONTINUATION, FILE_MAGIC } from "./read-messages.js";
import type { ArrowSchema } from "./read-schema.js";
import { writeSchema } from "./write-schema.js";

export interface IpcMessage {
  readonly kind: "schema" | "dictionary" | "batch";
  readonly header: Uint8Array;
  /** The body, before each buffer is padded to eight bytes. They may be views of a table's columns. */
  readonly buffers: readonly Uint8Array[];
  readonly bodyLength: number;
}

/** Where a message lies in a file. */
export interface FileBlock {
  readonly kind: IpcMessage["kind"];
  readonly offset: number;
  readonly headerLength: number;
  readonly bodyLength: number;
}

export const END_OF_STREAM = messagePrefix(0);
export const FILE_START = Buffer.concat([FILE_MAGIC], 8);

export function messagePrefix(headerLength: number): Uint8Array {
  return new Uint8Array(Int32Array.of(CONTINUATION, headerLength).buffer);
}

function finishHeader(builder: Builder, kind: MessageHeader, content: number, bodyLength: number): Uint8Array {
  builder.finish(Message.createMessage(builder, MetadataVersion.V5, kind, content, BigInt(bodyLength), 0));
  return builder.asUint8Array();
}

export function schemaMessage(schema: ArrowSchema): IpcMessage {
  const builder = new Builder(256 + schema.fields.length * 64);
  const header = finishHeader(builder, MessageHeader.Schema, writeSchema(builder, schema), 0);
  return { kind: "schema", header, buffers: [], bodyLength: 0 };
}

/** A vector of structs of `lanes` 64-bit integers. The generated code would make a bigint of each. */
function writeLongs(builder: Builder, numbers: readonly number[], lanes: number): number {
  builder.startVector(lanes * 8, numbers.length / lanes, 8);
  for (let index = numbers.length - 1; index >= 0; index--) {
    builder.writeInt32(Math.floor(numbers[index] / 2 ** 32));
    builder.writeInt32(numbers[index] | 0);
  }
  return builder.endVector();
}

/** A batch from its columns' bodies, or the dictionary of this id. */
export function batchMessage(rows: number, bodies: readonly Body[], dictionaryId?: number): IpcMessage {
  const buffers = ([] as Uint8Array[]).concat(...bodies.map((body) => body.buffers));
  const joined = (part: "nodes" | "viewBufferCounts") => ([] as number[]).concat(...bodies.map((body) => body[part]));
  const places: number[] = [];
  let bodyLength = 0;
  for (const { length } of buffers) {
    places.push(bodyLength, length);
    bodyLength += padded(length);
  }
  const builder = new Builder(256 + buffers.length * 32);
  const viewBufferCounts = joined("viewBufferCounts");
  const views = viewBufferCounts.length === 0 ? 0 : writeLongs(builder, viewBufferCounts, 1);
  const nodeVector = writeLongs(builder, joined("nodes"), 2);
  const bufferVector = writeLongs(builder, places, 2);
  RecordBatch.startRecordBatch(builder);
  RecordBatch.addLength(builder, BigInt(rows));
  RecordBatch.addNodes(builder, nodeVector);
  RecordBatch.addBuffers(builder, bufferVector);
  RecordBatch.addVariadicBufferCounts(builder, views);
  const batch = RecordBatch.endRecordBatch(builder);
  if (dictionaryId === undefined)
    return {
      kind: "batch",
      header: finishHeader(builder, MessageHeader.RecordBatch, batch, bodyLength),
      buffers,
      bodyLength,
    };
  DictionaryBatch.startDictionaryBatch(builder);
  DictionaryBatch.addId(builder, BigInt(dictionaryId));
  DictionaryBatch.addData(builder, batch);
  const header = finishHeader(
    builder,
    MessageHeader.DictionaryBatch,
    DictionaryBatch.endDictionaryBatch(builder),
    bodyLength,
  );
  return { kind: "dictionary", header, buffers, bodyLength };
}

const PADDINGS = Array.from({ length: 8 }, (_, length) => new Uint8Array(length));

/** The parts, each followed by the zeros that pad it to eight bytes. */
export function withPadding(parts: readonly Uint8Array[]): Uint8Array[] {
  const all: Uint8Array[] = [];
  for (const part of parts) {
    if (part.length > 0) all.push(part);
    if (part.length % 8 !== 0) all.push(PADDINGS[8 - (part.length % 8)]);
  }
  return all;
}

/** A message's bytes in a stream or a file, in parts. */
export function framed({ header, buffers }: IpcMessage): Uint8Array[] {
  return withPadding([messagePrefix(padded(header.length)), header].concat(buffers));
}

/** What follows the end of the stream in a file. */
export function fileFooter(schema: ArrowSchema, blocks: readonly FileBlock[]): Uint8Array {
  const builder = new Builder();
  const writeBlocks = (kind: IpcMessage["kind"]): number => {
    const own = blocks.filter((block) => block.kind === kind);
    builder.startVector(Block.sizeOf(), own.length, 8);
    for (const { offset, headerLength, bodyLength } of own.reverse())
      Block.createBlock(builder, BigInt(offset), headerLength, BigInt(bodyLength));
    return builder.endVector();
  };
  const [fields, dictionaries, batches] = [
    writeSchema(builder, schema),
    writeBlocks("dictionary"),
    writeBlocks("batch"),
  ];
  Footer.startFooter(builder);
  Footer.addVersion(builder, MetadataVersion.V5);
  Footer.addSchema(builder, fields);
  Footer.addDictionaries(builder, dictionaries);
  Footer.addRecordBatches(builder, batches);
  builder.finish(Footer.endFooter(builder));
  const footer = builder.asUint8Array();
  return Buffer.concat([footer, new Uint8Array(Int32Array.of(footer.length).buffer), FILE_MAGIC]);
}
