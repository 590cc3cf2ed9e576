/** Shares each batch's buffers out among the fields, without reading them. */
import type { CompressionType } from "apache-arrow/fb/compression-type";
import { DictionaryBatch } from "apache-arrow/fb/dictionary-batch";
import { MessageHeader } from "apache-arrow/fb/message-header";
import { MetadataVersion } from "apache-arrow/fb/metadata-version";
import { RecordBatch } from "apache-arrow/fb/record-batch";
import type { DataType } from "../../columns/types.js";
import { countOf, malformed, present } from "./flatbuffer.js";
import { arrowChildrenOf, isView, MOST_INT32 } from "./layouts.js";
import { type ReadMessage, readMessages } from "./read-messages.js";
import { type ArrowSchema, readSchema, type StreamSchema } from "./read-schema.js";

/** One field's part of one batch. */
export interface ArrowArray {
  readonly length: number;
  readonly nullCount: number;
  /** In the format's order. Read them through `bufferOf`. */
  readonly buffers: readonly Uint8Array[];
  /** The compressed buffers that have been read so far. */
  readonly expanded: Uint8Array[];
  readonly compression: CompressionType | undefined;
  readonly children: readonly ArrowArray[];
  /** Its dictionary and every delta to it, of which the first `size` entries had come by this batch. */
  readonly dictionary: ArrowDictionary | undefined;
}

interface ArrowDictionary {
  readonly arrays: ArrowArray[];
  readonly size: number;
}

export interface ArrowBatches extends ArrowSchema {
  readonly size: number;
  /** For each field, its part of each batch. */
  readonly arrays: readonly ArrowArray[][];
  /** About how many values decoding will visit. */
  readonly cost: number;
  readonly codecs: ReadonlySet<CompressionType>;
}

function bufferCountOf(type: DataType): number {
  const layout = type.layout?.name;
  if (layout === "dictionary") return 2;
  if (layout === "runEnd" || type.kind === "null") return 0;
  if (type.kind === "union") return type.dense ? 2 : 1;
  if (type.kind === "list") return layout === "fixedSize" ? 1 : isView(type) ? 3 : 2;
  if (type.kind === "string" || type.kind === "binary") return layout === "fixedSize" || isView(type) ? 2 : 3;
  return type.kind === "struct" ? 1 : 2;
}

class BatchReader {
  cost = 0;
  readonly codecs = new Set<CompressionType>();
  readonly #schema: StreamSchema;
  readonly #dictionaries = new Map<bigint | undefined, ArrowDictionary>();

  constructor(schema: StreamSchema) {
    this.#schema = schema;
  }

  addDictionary(message: ReadMessage): void {
    const batch: DictionaryBatch = present(message.header.header(new DictionaryBatch()), "a dictionary");
    const type = present(this.#schema.entryTypes.get(batch.id()), `the field of dictionary ${batch.id()}`);
    const [array] = this.read(present(batch.data(), "a dictionary's data"), message, [type]).arrays;
    const { arrays, size } = batch.isDelta()
      ? present(this.#dictionaries.get(batch.id()), "the dictionary that a delta adds to")
      : { arrays: [] as ArrowArray[], size: 0 };
    arrays.push(array);
    this.#dictionaries.set(batch.id(), { arrays, size: size + array.length });
  }

  read(batch: RecordBatch, { header, body }: ReadMessage, types: readonly DataType[]) {
    const size = countOf(batch.length(), "a batch's length", MOST_INT32);
    const compression = batch.compression()?.codec();
    if (compression !== undefined) this.codecs.add(compression);
    const unionsHaveValidity = header.version() === MetadataVersion.V4;
    const [nodes, buffers, views] = [batch.nodesLength(), batch.buffersLength(), batch.variadicBufferCountsLength()];
    let [nextNode, nextBuffer, nextView] = [0, 0, 0];
    const mismatch = () => malformed("a batch does not have the columns of the schema");

    const readBuffer = (): Uint8Array => {
      const buffer = nextBuffer < buffers ? batch.buffers(nextBuffer++) : null;
      if (buffer === null) throw mismatch();
      const length = countOf(buffer.length(), "a buffer's length", body.length);
      const start = length === 0 ? 0 : countOf(buffer.offset(), "a buffer's position", body.length - length);
      return new Uint8Array(body.buffer, body.byteOffset + start, length);
    };

    const readArray = (type: DataType): ArrowArray => {
      const node = nextNode < nodes ? batch.nodes(nextNode++) : null;
      if (node === null) throw mismatch();
      const length = countOf(node.length(), "a column's length", MOST_INT32);
      const nullCount = countOf(node.nullCount(), "a column's count of nulls", length);
      const encoding = type.layout?.name === "dictionary" ? type.layout : undefined;
      const own: Uint8Array[] = [];
      let count = bufferCountOf(type);
      if (isView(type) && type.kind !== "list") {
        if (nextView >= views) throw mismatch();
        count += countOf(batch.variadicBufferCounts(nextView++) ?? -1n, "a count of buffers", buffers);
      }
      if (type.kind === "union" && type.layout === undefined && unionsHaveValidity) {
        if (nullCount > 0) throw malformed("a union has nulls of its own, as only Arrow before 1.0 allowed");
        readBuffer();
      }
      while (own.length < count) own.push(readBuffer());
      const children = encoding ? [] : arrowChildrenOf(type).map((child) => readArray(child.type));
      const dictionary = encoding && this.#dictionaries.get(this.#schema.dictionaryIds.get(encoding));
      // These can expand to far more than their lengths say.
      this.cost += compression !== undefined || (type.kind === "list" && isView(type)) ? MOST_INT32 : length;
      return { length, nullCount, buffers: own, expanded: [], compression, children, dictionary };
    };

    const arrays = types.map(readArray);
    if (nextNode !== nodes || nextBuffer !== buffers) throw mismatch();
    if (arrays.some(({ length }) => length !== size)) throw malformed("a batch's columns differ from it in length");
    return { size, arrays };
  }
}

export function readBatches(pieces: readonly Uint8Array[]): ArrowBatches {
  const { schema: schemaTable, messages } = readMessages(pieces);
  const schema = readSchema(schemaTable);
  const types = schema.fields.map((field) => field.type);
  const reader = new BatchReader(schema);
  const arrays = types.map((): ArrowArray[] => []);
  let size = 0;
  for (const message of messages) {
    const kind = message.header.headerType();
    if (kind === MessageHeader.DictionaryBatch) {
      reader.addDictionary(message);
    } else if (kind === MessageHeader.RecordBatch) {
      const batch = reader.read(present(message.header.header(new RecordBatch()), "a batch"), message, types);
      for (const [index, array] of batch.arrays.entries()) arrays[index].push(array);
      size += batch.size;
    } else {
      throw malformed("a message after the schema is neither a batch nor a dictionary");
    }
  }
  return { fields: schema.fields, metadata: schema.metadata, size, arrays, cost: reader.cost, codecs: reader.codecs };
}
