/**
 * Any column, through parquet-wasm. It makes an uncompressed file of that column alone, whose pages are then
 * compressed here, so that every codec serves every type.
 */
import { ParquetTypes } from "hyparquet/src/constants.js";
import { invalid } from "../../../../errors/transept-error.js";
import { allocateColumn, type Column } from "../../../columns/column.js";
import { requireMemory } from "../../../columns/memory.js";
import type { Field } from "../../../columns/types.js";
import { columnsToIpc } from "../../arrow/encode.js";
import type { Compress } from "../compression.js";
import { withParquetWasm } from "../wasm.js";
import { ChunkBuilder, type ChunkOptions, type EncodedChunk } from "./chunk.js";
import { decodeFooter } from "./footer.js";
import { LENGTH_BYTES } from "./page-buffer.js";
import {
  CHUNK,
  CHUNK_META,
  decodeStruct,
  encodeStruct,
  FILE,
  PAGE,
  PAGE_CONTENT,
  ROW_GROUP,
  type Struct,
} from "./thrift.js";

/** The column is copied into WebAssembly, into arrays there, into pages and out again. */
const COPIES = 4;
/** The library's sizes are 32 bits wide. */
const NO_LIMIT = 2 ** 31 - 1;
/** The library looks at a page's size after each batch of values, so a batch should be a small part of a page. */
const PAGE_BYTES_PER_BATCH_VALUE = 256;
const MOST_BATCH_VALUES = 1024;

interface Leaf {
  readonly meta: Struct;
  readonly pages: readonly { readonly header: Struct; readonly body: Uint8Array }[];
}

function leafOf(file: Uint8Array, meta: Struct): Leaf {
  const pages: Leaf["pages"][number][] = [];
  const start = Number(meta[CHUNK_META.dictionaryOffset] ?? meta[CHUNK_META.dataOffset]);
  for (let at = start; at < start + Number(meta[CHUNK_META.storedBytes]); ) {
    const { struct: header, end } = decodeStruct(file, at);
    at = end + header[PAGE.storedBytes];
    pages.push({ header, body: file.subarray(end, at) });
  }
  return { meta, pages };
}

/** Without `dictionaryBytes`, no leaf has a dictionary. */
function encodeLeaves(
  field: Field,
  column: Column,
  pageBytes: number,
  dictionaryBytes?: number,
): { schema: Struct[]; leaves: Leaf[] } {
  const ipc = columnsToIpc({ fields: [field], metadata: undefined, size: column.length, columns: [column] });
  requireMemory(ipc.length * COPIES, "One row group");
  const file = withParquetWasm((wasm) => {
    const properties = new wasm.WriterPropertiesBuilder()
      .setCompression(wasm.Compression.UNCOMPRESSED)
      .setStatisticsEnabled(wasm.EnabledStatistics.Chunk)
      .setMaxRowGroupSize(NO_LIMIT)
      .setDataPageSizeLimit(Math.min(pageBytes, NO_LIMIT))
      .setWriteBatchSize(Math.min(MOST_BATCH_VALUES, Math.ceil(pageBytes / PAGE_BYTES_PER_BATCH_VALUE)))
      .setDictionaryEnabled(dictionaryBytes !== undefined)
      .setDictionaryPageSizeLimit(Math.min(dictionaryBytes ?? NO_LIMIT, NO_LIMIT));
    return wasm.writeParquet(wasm.Table.fromIPCStream(ipc), properties.build());
  });
  const footer = decodeFooter(file);
  const chunks: Struct[] = footer[FILE.rowGroups][0]?.[ROW_GROUP.chunks] ?? [];
  return { schema: footer[FILE.schema].slice(1), leaves: chunks.map((chunk) => leafOf(file, chunk[CHUNK.meta])) };
}

/** The elements of the field's part of a file's schema. */
export function generalSchema(field: Field): Struct[] {
  return encodeLeaves(field, allocateColumn(field.type, 0), NO_LIMIT).schema;
}

function passesLimit({ meta, pages: [first] }: Leaf, { dictionaryKeys, dictionaryBytes }: ChunkOptions): boolean {
  const keys = first.header[PAGE.dictionary]?.[PAGE_CONTENT.values];
  if (keys === undefined || ParquetTypes[meta[CHUNK_META.type]] !== "BYTE_ARRAY") return false;
  return keys > dictionaryKeys || first.body.length - keys * LENGTH_BYTES > dictionaryBytes;
}

function compressed({ meta, pages }: Leaf, options: ChunkOptions, compress: Compress): EncodedChunk {
  const chunk = new ChunkBuilder(options.codec, compress);
  for (const { header, body } of pages) chunk.addPage(header, body);
  return chunk.finish({
    type: meta[CHUNK_META.type],
    encodings: meta[CHUNK_META.encodings],
    path: meta[CHUNK_META.path],
    values: meta[CHUNK_META.values],
    statistics: meta[CHUNK_META.statistics],
  });
}

/** A chunk for each leaf. `schema` is what `generalSchema` gave for the field. */
export function encodeGenerally(
  field: Field,
  schema: readonly Struct[],
  column: Column,
  options: ChunkOptions,
  compress: Compress,
): EncodedChunk[] {
  // The library counts the entries' lengths too, so this much room holds every dictionary that is within our limits.
  const room = options.dictionaryBytes + (options.dictionaryKeys + 1) * LENGTH_BYTES + 1;
  const tried = encodeLeaves(field, column, options.pageBytes, room);
  if (Buffer.compare(encodeStruct({ [FILE.schema]: tried.schema }), encodeStruct({ [FILE.schema]: schema })) !== 0) {
    throw invalid(
      `Column ${JSON.stringify(field.name)} has values that no longer fit the width that it came with. Give its type in a table definition.`,
    );
  }
  const isOver = tried.leaves.map((leaf) => passesLimit(leaf, options));
  const plain = isOver.includes(true) ? encodeLeaves(field, column, options.pageBytes).leaves : [];
  return tried.leaves.map((leaf, at) => compressed(isOver[at] ? plain[at] : leaf, options, compress));
}
