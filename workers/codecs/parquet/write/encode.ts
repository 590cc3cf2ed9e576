/** The kernels that turn columns into Parquet. Their fields are as `storedField` gives them. */
import type { KeyValue } from "hyparquet";
import { TranseptError } from "../../../../errors/transept-error.js";
import type { Column } from "../../../columns/column.js";
import { allocate, setBytes } from "../../../columns/memory.js";
import type { Field } from "../../../columns/types.js";
import { defineKernel } from "../../../kernels/kernel.js";
import { schemaToIpc } from "../../arrow/encode.js";
import { compressor } from "../compression.js";
import { castColumn } from "../read/cast.js";
import { ChunkBuilder, type ChunkOptions, type EncodedChunk } from "./chunk.js";
import { encodeFlat, flatSchemaElement, flatType } from "./flat.js";
import type { FileOutline } from "./footer.js";
import { encodeGenerally, generalSchema } from "./general.js";
import { storedColumn } from "./stored-types.js";
import type { Struct } from "./thrift.js";

/** Less than this is cheaper to copy between threads than to share. */
const SHARED_FROM_BYTES = 1 << 16;

export interface ColumnTask {
  readonly field: Field;
  readonly schema: readonly Struct[];
  readonly column: Column;
  readonly options: ChunkOptions;
}

/** Chunks end to end, and the ColumnMetaData of each. */
export interface EncodedColumns {
  readonly bytes: Uint8Array;
  readonly chunks: readonly Struct[];
}

/** It carries what Parquet's types cannot, such as time zones, durations and the fields' own metadata. */
function arrowSchemaEntry(fields: readonly Field[]): KeyValue {
  return { key: "ARROW:schema", value: Buffer.from(schemaToIpc({ fields, metadata: undefined })).toString("base64") };
}

export const outlineKernel = defineKernel(import.meta.url, function outline(fields: readonly Field[]): FileOutline {
  const schema = fields.map((field) => {
    const stored = flatType(field.type);
    return stored === undefined ? generalSchema(field) : [flatSchemaElement(field.name, stored)];
  });
  return { schema, keyValues: [arrowSchemaEntry(fields)] };
});

export const castKernel = defineKernel(import.meta.url, function cast(task: { column: Column; field: Field }): Column {
  try {
    return castColumn(task.column, task.field.type);
  } catch (caught) {
    const { code, message } = TranseptError.from(caught);
    throw new TranseptError(code, `Cannot write column ${JSON.stringify(task.field.name)}. ${message}`);
  }
});

async function encodeColumn({ field, schema, column: given, options }: ColumnTask): Promise<EncodedChunk[]> {
  const compress = await compressor(options.codec);
  const column = storedColumn(given, field.type);
  const stored = flatType(field.type);
  if (stored === undefined) return encodeGenerally(field, schema, column, options, compress);
  return [encodeFlat(field, stored, column, new ChunkBuilder(options.codec, compress), options)];
}

/** Some adjacent columns of one row group. */
export const encodeColumnsKernel = defineKernel(
  import.meta.url,
  async function encodeColumns(tasks: readonly ColumnTask[]): Promise<EncodedColumns> {
    const chunks: EncodedChunk[] = [];
    for (const task of tasks) chunks.push(...(await encodeColumn(task)));
    const pieces = chunks.flatMap((chunk) => chunk.pieces);
    const size = pieces.reduce((sum, piece) => sum + piece.length, 0);
    const bytes = size < SHARED_FROM_BYTES ? new Uint8Array(size) : allocate<Uint8Array>(Uint8Array, size);
    let at = 0;
    for (const piece of pieces) {
      setBytes(bytes, piece, at);
      at += piece.length;
    }
    return { bytes, chunks: chunks.map((chunk) => chunk.meta) };
  },
);
