import type { MessageInitShape } from "@bufbuild/protobuf";
import { invalid } from "../errors/transept-error.js";
import {
  ParquetWriteService,
  type WriteOptionsSchema,
  type WriteProgress as WriteProgressMessage,
} from "../proto/gen/transept/v1/parquet_write_pb.js";
import type { Connection } from "./connection.js";
import { definitionMessage, type TableDefinition } from "./definition.js";
import { type ColumnInstruction, columnInstructionMessage, type S3Instructions, s3Message } from "./parquet-options.js";
import type { PlanNode } from "./plan-node.js";
import type { CallOptions } from "./transport.js";
import { type OneOrMany, toList } from "./values.js";

/** How to cut a file into row groups. The functions of the same name make one. */
export interface RowGroupInfo {
  readonly maxGroups?: number;
  readonly maxRows?: number;
  readonly byGroups?: readonly string[];
}

export const RowGroupInfo = {
  singleGroup: (): RowGroupInfo => ({ maxGroups: 1 }),
  /** This many even groups. */
  maxGroups: (numRowGroups: number): RowGroupInfo => ({ maxGroups: numRowGroups }),
  /** As few even groups as have no more rows than this. */
  maxRows: (maxRows: number): RowGroupInfo => ({ maxRows }),
  /** A group for each distinct key, whose rows must be next to each other. */
  byGroups: (groups: OneOrMany<string>, { maxRows }: { readonly maxRows?: number } = {}): RowGroupInfo => ({
    byGroups: toList(groups),
    maxRows,
  }),
};

export type CompressionCodecName = "UNCOMPRESSED" | "SNAPPY" | "GZIP" | "LZO" | "BROTLI" | "LZ4" | "LZ4_RAW" | "ZSTD";

export interface WriteProgress {
  readonly rows: number;
  /** Absent where the rows are still being read. */
  readonly totalRows: number | undefined;
  readonly files: number;
  readonly bytes: number;
}

export interface DeleteParquetOptions extends CallOptions {
  readonly specialInstructions?: S3Instructions;
}

export interface WriteParquetOptions extends DeleteParquetOptions {
  /** The columns to write, if not the table's. One that the table lacks is all null. */
  readonly tableDefinition?: TableDefinition;
  readonly colInstructions?: OneOrMany<ColumnInstruction>;
  /** By default SNAPPY. */
  readonly compressionCodecName?: CompressionCodecName;
  /** Strings with more distinct values than this in a row group get no dictionary there. By default 2^20. */
  readonly maxDictionaryKeys?: number;
  /** The same, for the bytes of those values. By default 2^20. */
  readonly maxDictionarySize?: number;
  /** In bytes before compression. By default 2^20. */
  readonly targetPageSize?: number;
  /** Also write `_metadata` and `_common_metadata`. */
  readonly generateMetadataFiles?: boolean;
  /** The columns of each index, such as `["Sym", ["Sym", "Day"]]` for two. */
  readonly indexColumns?: OneOrMany<OneOrMany<string>>;
  readonly rowGroupInfo?: RowGroupInfo;
  /** Called about ten times a second, and at the end. If it throws, the write is cancelled. */
  readonly onProgress?: (progress: WriteProgress) => void;
}

export interface WritePartitionedOptions extends WriteParquetOptions {
  /** The keys, outermost first. By default, the partitioning columns of the definition or the table. */
  readonly partitionBy?: OneOrMany<string>;
  /** The files' name, in which `{uuid}`, `{i}` and `{partitions}` are replaced. By default `{uuid}`. */
  readonly baseName?: string;
}

function wholeNumber(name: string, value: number | undefined): bigint | undefined {
  if (value === undefined) return undefined;
  if (!Number.isSafeInteger(value)) throw invalid(`${name} is ${String(value)}. Give a whole number.`);
  return BigInt(value);
}

function optionsMessage(options: WriteParquetOptions): MessageInitShape<typeof WriteOptionsSchema> {
  const { tableDefinition, rowGroupInfo } = options;
  const definition = definitionMessage(tableDefinition);
  if (tableDefinition !== undefined && definition.length === 0)
    throw invalid("The table definition has no columns. Give some, or leave it out.");
  return {
    tableDefinition: definition,
    colInstructions: toList(options.colInstructions).map(columnInstructionMessage),
    compressionCodecName: options.compressionCodecName,
    maxDictionaryKeys: wholeNumber("maxDictionaryKeys", options.maxDictionaryKeys),
    maxDictionarySize: wholeNumber("maxDictionarySize", options.maxDictionarySize),
    targetPageSize: wholeNumber("targetPageSize", options.targetPageSize),
    generateMetadataFiles: options.generateMetadataFiles,
    indexColumns: toList<OneOrMany<string>>(options.indexColumns).map((index) => ({ columns: toList(index) })),
    rowGroupInfo: rowGroupInfo && {
      maxGroups: wholeNumber("maxGroups", rowGroupInfo.maxGroups),
      maxRows: wholeNumber("maxRows", rowGroupInfo.maxRows),
      byGroups: toList(rowGroupInfo.byGroups),
    },
    specialInstructions: s3Message(options.specialInstructions),
  };
}

async function follow(
  reports: AsyncIterable<{ progress?: WriteProgressMessage }>,
  { onProgress }: WriteParquetOptions,
): Promise<void> {
  for await (const { progress } of reports) {
    if (progress === undefined) continue;
    const { rows, totalRows, files, bytes } = progress;
    const total = totalRows === undefined ? undefined : Number(totalRows);
    onProgress?.({ rows: Number(rows), totalRows: total, files: Number(files), bytes: Number(bytes) });
  }
}

/** @internal */
export async function writeFiles(
  connection: Connection,
  nodes: readonly PlanNode[],
  paths: string[],
  options: WriteParquetOptions,
): Promise<void> {
  for (const node of nodes) node.requireConnection(connection);
  const request = {
    paths,
    options: optionsMessage(options),
    plans: await Promise.all(nodes.map((node) => node.plan(options))),
  };
  await follow(connection.stream(ParquetWriteService.method.writeParquet, request, options), options);
}

/** @internal */
export async function writePartitioned(
  node: PlanNode,
  destinationDir: string,
  options: WritePartitionedOptions,
): Promise<void> {
  const request = {
    destinationDir,
    partitionBy: toList(options.partitionBy),
    baseName: options.baseName,
    options: optionsMessage(options),
    plan: await node.plan(options),
  };
  await follow(node.connection.stream(ParquetWriteService.method.writePartitioned, request, options), options);
}

/** @internal */
export async function deleteParquet(
  connection: Connection,
  path: string,
  options: DeleteParquetOptions,
): Promise<void> {
  const request = { path, specialInstructions: s3Message(options.specialInstructions) };
  await connection.call(ParquetWriteService.method.deleteParquet, request, options);
}
