import { invalid } from "../errors/transept-error.js";
import { ParquetFileLayout } from "../proto/gen/transept/v1/parquet_read_pb.js";
import { definitionMessage, type TableDefinition } from "./definition.js";
import { type ColumnInstruction, columnInstructionMessage, type S3Instructions, s3Message } from "./parquet-options.js";
import type { StepInit } from "./plan-node.js";
import { type OneOrMany, toList } from "./values.js";

export interface ReadParquetOptions {
  readonly colInstructions?: OneOrMany<ColumnInstruction>;
  /** Bytes without an annotation are text. */
  readonly isLegacyParquet?: boolean;
  /** The table is live, and gains the rows of each new file in the directory. */
  readonly isRefreshing?: boolean;
  /** By default it is inferred from what is at the path. */
  readonly fileLayout?: "SINGLE_FILE" | "FLAT_PARTITIONED" | "KV_PARTITIONED" | "METADATA_PARTITIONED";
  /** The table's columns, with every partition key. By default they are the union of the files'. */
  readonly tableDefinition?: TableDefinition;
  readonly specialInstructions?: S3Instructions;
}

/** @internal */
export function readParquetStep(path: string, options: ReadParquetOptions): StepInit {
  const { colInstructions, isLegacyParquet, isRefreshing, fileLayout, tableDefinition, specialInstructions } = options;
  if (fileLayout !== undefined && typeof ParquetFileLayout[fileLayout] !== "number") {
    throw invalid(
      `${JSON.stringify(fileLayout)} is no fileLayout. Use SINGLE_FILE, FLAT_PARTITIONED, KV_PARTITIONED or METADATA_PARTITIONED.`,
    );
  }
  const value = {
    path,
    colInstructions: toList(colInstructions).map(columnInstructionMessage),
    isLegacyParquet,
    isRefreshing,
    fileLayout: fileLayout && ParquetFileLayout[fileLayout],
    tableDefinition: definitionMessage(tableDefinition),
    specialInstructions: s3Message(specialInstructions),
  };
  return { op: { case: "readParquet", value } };
}
