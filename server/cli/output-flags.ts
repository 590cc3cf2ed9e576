import { extname } from "node:path";
import type { FileFormatName } from "../../client/files.js";

export interface OutputFlags {
  readonly format?: "table" | "csv" | "json";
  readonly out?: string;
  readonly partitionBy?: readonly string[];
  readonly escapeFormulas?: boolean;
  readonly head?: number;
}

const FORMATS = new Map<string, { format: FileFormatName | "PARQUET"; delimiter?: string }>([
  [".parquet", { format: "PARQUET" }],
  [".csv", { format: "CSV" }],
  [".tsv", { format: "CSV", delimiter: "\t" }],
  [".arrow", { format: "ARROW" }],
  [".feather", { format: "ARROW" }],
  [".arrows", { format: "ARROW_STREAM" }],
  [".json", { format: "JSON" }],
]);

export function formatOfPath(path: string): ReturnType<typeof FORMATS.get> {
  return FORMATS.get(extname(path).toLowerCase());
}

/** What is wrong with the flags, if anything. It is better to hear it before a long read than after. */
export function checkOutput({ out, partitionBy }: OutputFlags): string | undefined {
  if (out === undefined) return partitionBy && "--partition-by needs --out, to name the directory.";
  const format = formatOfPath(out)?.format;
  if (partitionBy !== undefined)
    return format && format !== "PARQUET" ? "--partition-by writes Parquet. Give --out a directory." : undefined;
  if (format !== undefined) return undefined;
  return `Cannot tell which format ${JSON.stringify(out)} should have. End it with one of ${[...FORMATS.keys()].join(" ")}, or use --partition-by.`;
}
