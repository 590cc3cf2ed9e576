/** Reading and writing CSV, Arrow and JSON files. The server does the work. */
import type { MessageInitShape } from "@bufbuild/protobuf";
import { invalid } from "../errors/transept-error.js";
import { FileFormat, FileService } from "../proto/gen/transept/v1/file_service_pb.js";
import type { CsvOptionsSchema } from "../proto/gen/transept/v1/files_pb.js";
import type { Connection } from "./connection.js";
import { definitionMessage, type TableDefinition } from "./definition.js";
import { type S3Instructions, s3Message } from "./parquet-options.js";
import { PlanNode, type StepInit } from "./plan-node.js";
import type { CallOptions } from "./transport.js";
import { PIECE_BYTES } from "./upload.js";
import { type OneOrMany, toList } from "./values.js";

/** Whatever is left out is worked out from the file. */
export interface CsvOptions {
  /** The types of some of the file's columns, or else a new name and a type for every column, in order. */
  readonly header?: TableDefinition;
  /** The first row is data. */
  readonly headless?: boolean;
  /** How many rows come before the header. */
  readonly headerRow?: number;
  /** How many rows of data to pass over. */
  readonly skipRows?: number;
  /** The most rows to read. */
  readonly numRows?: number;
  /** Skips blank lines even where they could be rows of nulls: in one column, or with `allowMissingColumns`. */
  readonly ignoreEmptyLines?: boolean;
  /** Fills a short row with nulls. */
  readonly allowMissingColumns?: boolean;
  /** Cuts a long row. */
  readonly ignoreExcessColumns?: boolean;
  readonly delimiter?: string;
  readonly quote?: string;
  /** Drops the spaces around a cell that is not quoted. The default is true. */
  readonly ignoreSurroundingSpaces?: boolean;
  /** Drops those inside quotes. */
  readonly trim?: boolean;
  /** Such as "windows-1251". */
  readonly encoding?: string;
  readonly decimalMark?: "." | ",";
  readonly dateOrder?: "DMY" | "MDY";
  /** Texts that mean null, besides an empty cell. */
  readonly nullValues?: OneOrMany<string>;
}

export interface ReadFileOptions extends CsvOptions {
  readonly specialInstructions?: S3Instructions;
}

export interface UploadFileOptions extends CsvOptions, CallOptions {
  /** What to call the file in messages. */
  readonly name?: string;
}

export type FileFormatName = "CSV" | "JSON" | "ARROW" | "ARROW_STREAM";

export interface FetchFileOptions extends CallOptions {
  /** For CSV. The default is a comma. */
  readonly delimiter?: string;
  /** For CSV: puts an apostrophe before text that a spreadsheet would run as a formula. */
  readonly escapeFormulas?: boolean;
}

export interface WriteFileOptions extends FetchFileOptions {
  readonly specialInstructions?: S3Instructions;
}

function count(value: number | undefined, name: string, most = Number.MAX_SAFE_INTEGER): bigint | undefined {
  if (value === undefined) return undefined;
  if (!Number.isInteger(value) || value < 0) throw invalid(`${name} is ${value}. Give a whole number, 0 or more.`);
  return BigInt(Math.min(value, most));
}

/** Absent where no option is set, which leaves the format open. */
function csvMessage(options: CsvOptions): MessageInitShape<typeof CsvOptionsSchema> | undefined {
  if (Object.values(options).every((value) => value === undefined)) return undefined;
  const headerRow = count(options.headerRow, "headerRow", 2 ** 32 - 1);
  return {
    ...options,
    header: definitionMessage(options.header),
    headerRow: headerRow === undefined ? undefined : Number(headerRow),
    skipRows: count(options.skipRows, "skipRows"),
    numRows: count(options.numRows, "numRows"),
    nullValues: toList(options.nullValues),
  };
}

/** @internal */
export function readFileStep(
  path: string,
  { specialInstructions, ...csv }: ReadFileOptions,
  mustBeCsv: boolean,
): StepInit {
  const value = {
    path,
    csv: csvMessage(csv) ?? (mustBeCsv ? {} : undefined),
    specialInstructions: s3Message(specialInstructions),
  };
  return { op: { case: "readFile", value } };
}

/** @internal */
export async function uploadFile(
  connection: Connection,
  bytes: Uint8Array | AsyncIterable<Uint8Array>,
  { name, signal, ...options }: UploadFileOptions,
): Promise<PlanNode> {
  const csv = csvMessage(options);
  const node = new PlanNode(connection, { op: { case: "held", value: {} } });
  let [piece, filled, offset] = [new Uint8Array(PIECE_BYTES), 0, 0];
  const send = async (last: boolean): Promise<void> => {
    const request = { handle: node.handle, data: piece.subarray(0, filled), offset: BigInt(offset), last, name, csv };
    await connection.call(FileService.method.uploadFile, request, { signal });
    [piece, filled, offset] = [new Uint8Array(last ? 0 : PIECE_BYTES), 0, offset + filled];
  };
  for await (let rest of bytes instanceof Uint8Array ? [bytes] : bytes) {
    while (rest.length > 0) {
      if (filled === PIECE_BYTES) await send(false);
      const part = rest.subarray(0, PIECE_BYTES - filled);
      piece.set(part, filled);
      filled += part.length;
      rest = rest.subarray(part.length);
    }
  }
  await send(true);
  return node;
}

async function contentOf(
  node: PlanNode,
  format: FileFormatName | "PARQUET",
  { signal, delimiter, escapeFormulas }: FetchFileOptions,
) {
  if (typeof FileFormat[format] !== "number")
    throw invalid(`${JSON.stringify(format)} is no format. Use CSV, JSON, ARROW, ARROW_STREAM or PARQUET.`);
  return { plan: await node.plan({ signal }), format: FileFormat[format], delimiter, escapeFormulas };
}

/** @internal */
export async function writeFile(
  node: PlanNode,
  { path, format, cols }: { path: string; format: FileFormatName; cols?: OneOrMany<string> },
  options: WriteFileOptions,
): Promise<void> {
  const content = { ...(await contentOf(node, format, options)), cols: toList(cols) };
  const specialInstructions = s3Message(options.specialInstructions);
  await node.connection.call(FileService.method.writeFile, { content, path, specialInstructions }, options);
}

/** @internal */
export async function* fetchFile(
  node: PlanNode,
  format: FileFormatName | "PARQUET",
  options: FetchFileOptions,
): AsyncGenerator<Uint8Array> {
  const content = await contentOf(node, format, options);
  for await (const { data } of node.connection.stream(FileService.method.fetchFile, { content }, options)) yield data;
}
