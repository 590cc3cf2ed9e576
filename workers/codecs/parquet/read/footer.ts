import { type ColumnChunk, type CompressionCodec, type FileMetaData, parquetMetadata, parquetSchema } from "hyparquet";
import { TranseptError } from "../../../../errors/transept-error.js";
import { isNested } from "../../../columns/types.js";
import type { Bounds } from "../../../kernels/conditions.js";
import { defineKernel } from "../../../kernels/kernel.js";
import { withArrowHints } from "./arrow-hints.js";
import { type StoredColumn, storedColumns } from "./schema.js";
import { boundsOfChunk, RAW_BOUNDS } from "./statistics.js";
import { unreadable } from "./unreadable.js";

/** The pages of one leaf in one row group. */
export interface Chunk {
  readonly start: number;
  readonly end: number;
  readonly codec: CompressionCodec;
  /** With nulls. A list has more than it has rows. */
  readonly values: number;
}

export interface RowGroup {
  readonly rows: number;
  readonly chunks: readonly Chunk[];
  /** For each top-level column. */
  readonly bounds: readonly (Bounds | undefined)[];
}

export interface Footer {
  readonly columns: readonly StoredColumn[];
  /** Those that have rows. */
  readonly rowGroups: readonly RowGroup[];
  /** In a `_metadata` file, which has no row groups of its own: the files that it describes. */
  readonly listedPaths: readonly string[];
  readonly entries: FileMetaData["key_value_metadata"];
}

interface FooterTask {
  readonly path: string;
  readonly fileSize: number;
  /** The end of the file, from the start of its footer or before. */
  readonly tail: Uint8Array;
  readonly isLegacy: boolean;
}

function chunkOf({ meta_data: chunk }: ColumnChunk, fileSize: number): Chunk {
  if (chunk === undefined) throw new TranseptError("UNIMPLEMENTED", "It is encrypted. Decrypt it first.");
  const [dictionary, data] = [Number(chunk.dictionary_page_offset ?? 0), Number(chunk.data_page_offset)];
  // Some writers give 0 for a page that is not there.
  const start = dictionary > 0 && (dictionary < data || data === 0) ? dictionary : data;
  const end = start + Number(chunk.total_compressed_size);
  if (!(start >= 0 && start <= end && end <= fileSize)) throw new Error("its footer points outside the file");
  return { start, end, codec: chunk.codec, values: Number(chunk.num_values) };
}

function footerOf(metadata: FileMetaData, { fileSize, isLegacy }: FooterTask): Footer {
  const root = parquetSchema(metadata);
  const entries = metadata.key_value_metadata;
  const arrowSchema = entries?.find(({ key }) => key === "ARROW:schema")?.value;
  const columns = withArrowHints(storedColumns(root, isLegacy), arrowSchema);
  const leaves = columns.reduce((sum, column) => sum + column.leafCount, 0);
  const listedPaths = new Set<string>();
  const rowGroups: RowGroup[] = [];
  for (const { columns: chunks, num_rows } of metadata.row_groups) {
    const rows = Number(num_rows);
    if (chunks.length !== leaves || !(rows >= 0)) throw new Error("a row group does not match the schema");
    if (chunks[0]?.file_path) {
      listedPaths.add(chunks[0].file_path);
    } else if (rows > 0) {
      const bounds = columns.map(({ field, firstLeaf }, at) => {
        const chunk = chunks[firstLeaf].meta_data;
        const isScaled = root.children[at].element.converted_type === "DECIMAL";
        return chunk === undefined || isNested(field.type) ? undefined : boundsOfChunk(chunk, field.type, isScaled);
      });
      rowGroups.push({ rows, chunks: chunks.map((chunk) => chunkOf(chunk, fileSize)), bounds });
    }
  }
  return {
    columns,
    rowGroups,
    listedPaths: [...listedPaths],
    entries: entries?.filter(({ key }) => key === "transept"),
  };
}

export const footerKernel = defineKernel(import.meta.url, function parseFooter(task: FooterTask): Footer {
  try {
    return footerOf(parquetMetadata(task.tail, { parsers: RAW_BOUNDS, geoparquet: false }), task);
  } catch (caught) {
    throw unreadable(task.path, caught);
  }
});
