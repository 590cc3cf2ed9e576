/** The pages of a chunk. Nothing that a header claims is believed until it is checked. */
import { crc32 } from "node:zlib";
import type { PageHeader } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import { requireMemory } from "../../../columns/memory.js";
import type { Decompress } from "../compression.js";
import type { Chunk } from "./footer.js";

export interface Page {
  readonly header: PageHeader;
  /** As it is in the file. */
  readonly stored: Uint8Array;
}

/** A page, decompressed. Only the second version of the format keeps its levels apart from the rest. */
export interface PageContents {
  readonly levels: Uint8Array;
  readonly body: Uint8Array;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function dataHeaderOf({ header }: Page): PageHeader["data_page_header" | "data_page_header_v2"] {
  return header.type === "DATA_PAGE" ? header.data_page_header : header.data_page_header_v2;
}

/** The dictionary page, if there is one, and the data pages, which hold just the values that the footer promised. */
export function splitPages(bytes: Uint8Array, chunk: Chunk): Page[] {
  const reader = { view: viewOf(bytes), offset: 0 };
  const pages: Page[] = [];
  let values = 0;
  while (values < chunk.values && reader.offset < bytes.length) {
    const header = parquetHeader(reader);
    const end = reader.offset + header.compressed_page_size;
    if (!(end >= reader.offset && end <= bytes.length && header.uncompressed_page_size >= 0))
      throw new Error("a page runs past the end of its chunk");
    const page = { header, stored: bytes.subarray(reader.offset, end) };
    reader.offset = end;
    if (header.type === "INDEX_PAGE") continue;
    const isDictionary = header.type === "DICTIONARY_PAGE";
    const count = (isDictionary ? header.dictionary_page_header : dataHeaderOf(page))?.num_values ?? -1;
    if (!(count >= 0) || (isDictionary && count > header.uncompressed_page_size * 8))
      throw new Error("a page has an impossible header");
    if (!isDictionary) values += count;
    pages.push(page);
  }
  if (values !== chunk.values) throw new Error(`its pages hold ${values} values, and its footer says ${chunk.values}`);
  return pages;
}

export function contentsOf({ header, stored }: Page, decompress: Decompress): PageContents {
  if (header.crc !== undefined && (crc32(stored) | 0) !== header.crc) throw new Error("a page fails its checksum");
  const second = header.type === "DATA_PAGE_V2" ? header.data_page_header_v2 : undefined;
  const levelBytes = second ? second.repetition_levels_byte_length + second.definition_levels_byte_length : 0;
  const size = header.uncompressed_page_size - levelBytes;
  if (!(levelBytes >= 0 && levelBytes <= stored.length && size >= 0)) throw new Error("a page's levels do not fit it");
  requireMemory(size, "One page");
  const rest = stored.subarray(levelBytes);
  const body = second?.is_compressed === false ? rest : decompress(rest, size);
  if (body.length !== size) throw new Error(`a page expands to ${body.length} bytes, and its header says ${size}`);
  return { levels: stored.subarray(0, levelBytes), body };
}
