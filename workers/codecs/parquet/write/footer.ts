/** The end of a file: its metadata, the metadata's length, and the magic number. */
import type { KeyValue } from "hyparquet";
import { defineKernel } from "../../../kernels/kernel.js";
import { VERSION } from "../../../version.js";
import {
  CHUNK,
  CHUNK_META,
  decodeStruct,
  ELEMENT,
  encodeStruct,
  FILE,
  KEY_VALUE,
  ROW_GROUP,
  type Struct,
  withExactTypes,
} from "./thrift.js";

export const MAGIC: Uint8Array = new TextEncoder().encode("PAR1");
const TRAILER_BYTES = 8;
const FORMAT_VERSION = 1;
/** Readers look here for writers whose statistics they distrust, and distrust any that is not in this form. */
const CREATED_BY = `transept version ${VERSION} (build 0)`;
/** Without it, readers must assume the signed order of old writers, and ignore the bounds of strings. */
const TYPE_DEFINED_ORDER = { field_1: {} };

/** A row group's ColumnMetaData, with offsets from the start of each chunk. The chunks lie end to end. */
export interface RowGroupFacts {
  readonly rows: number;
  readonly chunks: readonly Struct[];
}

export interface FileOutline {
  /** The elements of each column. */
  readonly schema: readonly (readonly Struct[])[];
  readonly keyValues: readonly KeyValue[];
}

/** The FileMetaData in bytes that end with a whole footer. */
export function decodeFooter(tail: Uint8Array): Struct {
  const end = tail.length - TRAILER_BYTES;
  const start = end - new DataView(tail.buffer, tail.byteOffset).getUint32(end, true);
  // A copy, so that the names and bounds that are kept do not keep a whole file with them.
  return decodeStruct(new Uint8Array(tail.subarray(start))).struct;
}

export function encodeFooter({ schema, keyValues }: FileOutline, rowGroups: readonly Struct[]): Uint8Array {
  const elements = schema.flat();
  const metadata = encodeStruct({
    [FILE.version]: FORMAT_VERSION,
    [FILE.schema]: [{ [ELEMENT.name]: "schema", [ELEMENT.children]: schema.length }, ...elements.map(withExactTypes)],
    [FILE.rows]: rowGroups.reduce((sum, group) => sum + group[ROW_GROUP.rows], 0n),
    [FILE.rowGroups]: rowGroups,
    [FILE.keyValues]: keyValues.map(({ key, value }) => ({ [KEY_VALUE.key]: key, [KEY_VALUE.value]: value })),
    [FILE.createdBy]: CREATED_BY,
    [FILE.columnOrders]: elements
      .filter((element) => element[ELEMENT.type] !== undefined)
      .map(() => TYPE_DEFINED_ORDER),
  });
  const footer = new Uint8Array(metadata.length + TRAILER_BYTES);
  footer.set(metadata);
  new DataView(footer.buffer).setUint32(metadata.length, metadata.length, true);
  footer.set(MAGIC, footer.length - MAGIC.length);
  return footer;
}

function placeRowGroups(groups: readonly RowGroupFacts[]): Struct[] {
  let offset = BigInt(MAGIC.length);
  const place = (meta: Struct): Struct => {
    const start = offset;
    offset += meta[CHUNK_META.storedBytes];
    const placed = {
      ...meta,
      [CHUNK_META.dataOffset]: start + meta[CHUNK_META.dataOffset],
      [CHUNK_META.dictionaryOffset]: meta[CHUNK_META.dictionaryOffset] === undefined ? undefined : start,
    };
    return { [CHUNK.offset]: start, [CHUNK.meta]: placed };
  };
  return groups.map(({ rows, chunks }) => {
    const start = offset;
    return {
      [ROW_GROUP.chunks]: chunks.map(place),
      [ROW_GROUP.rawBytes]: chunks.reduce((sum, meta) => sum + meta[CHUNK_META.rawBytes], 0n),
      [ROW_GROUP.rows]: BigInt(rows),
      [ROW_GROUP.offset]: start,
      [ROW_GROUP.storedBytes]: offset - start,
    };
  });
}

/** The footer of a file that holds the magic number and then these row groups. */
export const footerKernel = defineKernel(
  import.meta.url,
  function footer(task: FileOutline & { readonly rowGroups: readonly RowGroupFacts[] }): Uint8Array {
    return encodeFooter(task, placeRowGroups(task.rowGroups));
  },
);
