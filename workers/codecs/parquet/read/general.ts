/** Decodes a column of any shape and encoding with parquet-wasm, which is handed a file of just that column. */
import type { ColumnChunk, ParquetType, SchemaElement } from "hyparquet";
import { ByteWriter } from "hyparquet-writer/src/bytewriter.js";
import { writePageHeader } from "hyparquet-writer/src/datapage.js";
import { writeMetadata } from "hyparquet-writer/src/metadata.js";
import type { Column } from "../../../columns/column.js";
import { requireMemory } from "../../../columns/memory.js";
import { columnsFromIpc } from "../../arrow/decode.js";
import type { Decompress } from "../compression.js";
import { withParquetWasm } from "../wasm.js";
import { contentsOf, dataHeaderOf, type Page } from "./pages.js";

/** One leaf's chunk. */
export interface PagedChunk {
  readonly pages: readonly Page[];
  readonly decompress: Decompress;
}

// The writer has its own, older copy of hyparquet's types.
type WrittenHeader = Parameters<typeof writePageHeader>[1];
type WrittenFooter = Parameters<typeof writeMetadata>[1];

const MAGIC = Buffer.from("PAR1");
/** The pages are copied into the file, into WebAssembly, into Arrow arrays and out again. */
const COPIES = 4;
const BYTES_PER_VALUE = 8;

function leafPaths(elements: readonly SchemaElement[]): { path: string[]; type: ParquetType }[] {
  const leaves: { path: string[]; type: ParquetType }[] = [];
  let next = 0;
  const visit = (above: string[]): void => {
    const { name, type, num_children: children = 0 } = elements[next++];
    if (type !== undefined) leaves.push({ path: [...above, name], type });
    for (let child = 0; child < children; child++) visit([...above, name]);
  };
  visit([]);
  return leaves;
}

function valuesIn(pages: readonly Page[]): number {
  return pages.reduce((sum, page) => sum + (dataHeaderOf(page)?.num_values ?? 0), 0);
}

/** The pages go in decompressed: our codecs know LZO and both framings of LZ4, and bound what a page expands to. */
function fileOf(elements: readonly SchemaElement[], chunks: readonly PagedChunk[], rows: number): Uint8Array {
  const writer = new ByteWriter();
  writer.appendBytes(MAGIC);
  const columns = leafPaths(elements).map(({ path, type }, leaf): ColumnChunk => {
    const { pages, decompress } = chunks[leaf];
    const start = BigInt(writer.offset);
    for (const page of pages) {
      const { levels, body } = contentsOf(page, decompress);
      const header = { ...page.header, crc: undefined, compressed_page_size: levels.length + body.length };
      writePageHeader(writer, header as WrittenHeader);
      writer.appendBytes(levels);
      writer.appendBytes(body);
    }
    const size = BigInt(writer.offset) - start;
    return {
      file_offset: start,
      meta_data: {
        type,
        encodings: ["PLAIN"],
        path_in_schema: path,
        codec: "UNCOMPRESSED",
        num_values: BigInt(valuesIn(pages)),
        total_uncompressed_size: size,
        total_compressed_size: size,
        data_page_offset: start,
      },
    };
  });
  writeMetadata(writer, {
    version: 2,
    schema: [{ name: "schema", num_children: 1 }, ...elements],
    num_rows: BigInt(rows),
    row_groups: [{ columns, total_byte_size: BigInt(writer.offset), num_rows: BigInt(rows) }],
    metadata_length: 0,
  } as WrittenFooter);
  writer.appendBytes(MAGIC);
  return writer.getBytes();
}

function ipcOf(file: Uint8Array, rows: number): Uint8Array {
  return withParquetWasm((wasm) => wasm.readParquet(file, { batchSize: rows }).intoIPCStream());
}

/** The column with physical types at its leaves. */
export function decodeGenerally(
  elements: readonly SchemaElement[],
  chunks: readonly PagedChunk[],
  rows: number,
): Column {
  const pages = chunks.flatMap((chunk) => chunk.pages);
  const pageBytes = pages.reduce((sum, page) => sum + page.header.uncompressed_page_size, 0);
  const bytes = COPIES * (pageBytes + valuesIn(pages) * BYTES_PER_VALUE);
  requireMemory(bytes, "One row group");
  const [column] = columnsFromIpc([ipcOf(fileOf(elements, chunks, rows), rows)]).columns;
  if (column.length !== rows) throw new Error(`a row group holds ${column.length} rows, and its footer says ${rows}`);
  return column;
}
