/** From Arrow IPC to columns. */
import { TranseptError } from "../../../errors/transept-error.js";
import type { Column } from "../../columns/column.js";
import { defineKernel } from "../../kernels/kernel.js";
import { chunkOf } from "./chunks.js";
import { loadCompression } from "./compression.js";
import { decodeColumn } from "./decode-column.js";
import { packColumns } from "./pack.js";
import { type ArrowBatches, readBatches } from "./read-batches.js";
import { readMessages } from "./read-messages.js";
import { type ArrowSchema, readSchema } from "./read-schema.js";

export interface ArrowColumns extends ArrowSchema {
  readonly size: number;
  readonly columns: readonly Column[];
}

const MOST_UNPACKED_COLUMNS = 1000;

function decodeField({ fields, arrays }: ArrowBatches, index: number): Column {
  const { name, type } = fields[index];
  try {
    return decodeColumn(
      type,
      // Taken out of the list, so that expanded buffers go as soon as their column is done.
      arrays[index].splice(0).map((array) => chunkOf(array)),
    );
  } catch (caught) {
    const { code, message } = TranseptError.from(caught);
    throw new TranseptError(code, `Column ${JSON.stringify(name)}: ${message}`, { cause: caught });
  }
}

/** The columns of an uncompressed IPC stream or file, in pieces cut anywhere. The columns share no memory with them. */
export function columnsFromIpc(pieces: readonly Uint8Array[]): ArrowColumns {
  return columnsFromBatches(readBatches(pieces));
}

export function columnsFromBatches(batches: ArrowBatches): ArrowColumns {
  const { fields, metadata, size } = batches;
  return { fields, metadata, size, columns: fields.map((_, index) => decodeField(batches, index)) };
}

/** The schema alone. Parquet's `ARROW:schema` is such a stream, in base64. */
export function schemaFromIpc(ipc: Uint8Array): ArrowSchema {
  const { fields, metadata } = readSchema(readMessages([ipc]).schema);
  return { fields, metadata };
}

/** Decodes columns until none is left. Tasks that share `next` share the work, and each leaves holes for the others'. */
export const decodeKernel = defineKernel(
  import.meta.url,
  async function decode({ pieces, next }: { pieces: readonly Uint8Array[]; next: Int32Array }): Promise<ArrowColumns> {
    const batches = readBatches(pieces);
    await loadCompression(batches.codecs);
    const { fields, metadata, size } = batches;
    const columns: Column[] = [];
    for (let index = Atomics.add(next, 0, 1); index < fields.length; index = Atomics.add(next, 0, 1))
      columns[index] = decodeField(batches, index);
    if (fields.length > MOST_UNPACKED_COLUMNS) packColumns(columns);
    return { fields, metadata, size, columns };
  },
);
