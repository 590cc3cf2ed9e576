/** `_metadata`: one footer with the row groups of many files. */
import { ConvertedTypes, FieldRepetitionTypes } from "hyparquet/src/constants.js";
import { TranseptError } from "../../../../errors/transept-error.js";
import { defineKernel } from "../../../kernels/kernel.js";
import { decodeFooter, encodeFooter, type FileOutline } from "./footer.js";
import { CHUNK, CHUNK_META, ELEMENT, FILE, KEY_VALUE, LOGICAL, ROW_GROUP, type Struct } from "./thrift.js";

export interface SummarizedFile {
  /** From the directory of the summary. */
  readonly path: string;
  readonly footer: Uint8Array;
}

/** Writers differ on whether to state these, which change nothing. */
const IMPLIED_TYPES = ["INT_32", "INT_64"];

/** Equal for elements whose values are stored alike and mean the same. */
function meaningOf(element: Struct): string {
  const [converted, logical] = [ConvertedTypes[element[ELEMENT.convertedType]], element[ELEMENT.logicalType]];
  const isLeaf = element[ELEMENT.type] !== undefined;
  const time = logical?.[LOGICAL.timestamp] ?? logical?.[LOGICAL.time]?.field_2;
  const annotation = time ?? (IMPLIED_TYPES.includes(converted) ? undefined : converted);
  const stored = isLeaf ? [element[ELEMENT.type], element[ELEMENT.typeLength] || 0] : element[ELEMENT.children];
  const digits = converted === "DECIMAL" ? [element[ELEMENT.precision], element[ELEMENT.scale] ?? 0] : [];
  const repetition = FieldRepetitionTypes[element[ELEMENT.repetition]];
  return JSON.stringify([Buffer.from(element[ELEMENT.name]).toString(), repetition, stored, annotation, digits]);
}

/** Less what the Thrift codec would not write back with the types that it had. None of that is needed to read. */
function locatedIn(path: string, group: Struct): Struct {
  const chunks = (group[ROW_GROUP.chunks] as Struct[]).map((chunk) => ({
    [CHUNK.filePath]: path,
    [CHUNK.offset]: chunk[CHUNK.offset],
    [CHUNK.meta]: {
      ...chunk[CHUNK.meta],
      [CHUNK_META.sizeStatistics]: undefined,
      [CHUNK_META.geoStatistics]: undefined,
    },
  }));
  return {
    [ROW_GROUP.chunks]: chunks,
    [ROW_GROUP.rawBytes]: group[ROW_GROUP.rawBytes],
    [ROW_GROUP.rows]: group[ROW_GROUP.rows],
  };
}

function summaryOf(outline: FileOutline, files: readonly SummarizedFile[]): Uint8Array {
  const expected = outline.schema.flat().map(meaningOf).join();
  const rowGroups = files.flatMap(({ path, footer }) => {
    const metadata = decodeFooter(footer);
    if (metadata[FILE.schema].slice(1).map(meaningOf).join() !== expected) {
      throw new TranseptError(
        "FAILED_PRECONDITION",
        `The files would not all have the columns and types of ${JSON.stringify(path)}, so one _metadata cannot describe them. Write the same columns, use another directory, or do without _metadata.`,
      );
    }
    return (metadata[FILE.rowGroups] as Struct[]).map((group) => locatedIn(path, group));
  });
  return encodeFooter(outline, rowGroups);
}

/** The outline that a footer was written from. */
function outlineOf(footer: Uint8Array): FileOutline {
  const metadata = decodeFooter(footer);
  const [root, ...elements] = metadata[FILE.schema] as Struct[];
  const subtree = (): Struct[] => {
    const element = elements.shift() as Struct;
    return [element, ...Array.from({ length: element[ELEMENT.children] ?? 0 }, subtree).flat()];
  };
  const text = (bytes: Uint8Array | undefined): string => Buffer.from(bytes ?? []).toString();
  return {
    schema: Array.from({ length: root[ELEMENT.children] }, subtree),
    keyValues: ((metadata[FILE.keyValues] ?? []) as Struct[]).map((pair) => ({
      key: text(pair[KEY_VALUE.key]),
      value: text(pair[KEY_VALUE.value]),
    })),
  };
}

/** The footer of a summary that has the schema and the entries of the footer `like`. */
export const summaryKernel = defineKernel(
  import.meta.url,
  function summarize({ like, files }: { like: Uint8Array; files: readonly SummarizedFile[] }): Uint8Array {
    return summaryOf(outlineOf(like), files);
  },
);
