/** The options that reading and writing Parquet share. */
import type { MessageInitShape } from "@bufbuild/protobuf";
import { invalid } from "../errors/transept-error.js";
import { type ColumnInstructionSchema, UnsignedLongTarget } from "../proto/gen/transept/v1/parquet_columns_pb.js";
import type { S3InstructionsSchema } from "../proto/gen/transept/v1/storage_pb.js";

export interface ColumnInstruction {
  /** Its name in the table. Writing needs it. */
  readonly columnName?: string;
  /** Its name in the file. Reading needs it. */
  readonly parquetColumnName?: string;
  /** For writing strings: keep to a dictionary, however large it grows. */
  readonly useDictionary?: boolean;
  /** For reading unsigned 64-bit integers, which otherwise stay unsigned. */
  readonly unsignedLongTarget?: "BIG_INTEGER" | "LONG" | "SIGNED_LONG";
  /** A codec of the server's modules, between values and bytes. Reading needs it only if the file does not name it. */
  readonly codecName?: string;
  /** Text that the codec is given with each value. */
  readonly codecArgs?: string;
}

/** How to reach an `s3://` address. Sizes are in bytes, and timeouts in milliseconds. */
export interface S3Instructions {
  readonly regionName?: string;
  /** The URL of a service other than AWS's. It needs credentials of its own, or anonymous access. */
  readonly endpointOverride?: string;
  /** With neither credentials nor anonymous access, the server uses its own. */
  readonly accessKeyId?: string;
  readonly secretAccessKey?: string;
  readonly sessionToken?: string;
  readonly anonymousAccess?: boolean;
  readonly maxConcurrentRequests?: number;
  readonly fragmentSize?: number;
  readonly readAheadCount?: number;
  readonly connectionTimeout?: number;
  readonly readTimeout?: number;
  readonly writeTimeout?: number;
  readonly writePartSize?: number;
  readonly numConcurrentWriteParts?: number;
}

/** @internal */
export function columnInstructionMessage({
  unsignedLongTarget: target,
  ...names
}: ColumnInstruction): MessageInitShape<typeof ColumnInstructionSchema> {
  if (target !== undefined && typeof UnsignedLongTarget[target] !== "number")
    throw invalid(`${JSON.stringify(target)} is no unsignedLongTarget. Use BIG_INTEGER, LONG or SIGNED_LONG.`);
  return { ...names, unsignedLongTarget: target && UnsignedLongTarget[target] };
}

/** @internal */
export function s3Message(
  instructions: S3Instructions | undefined,
): MessageInitShape<typeof S3InstructionsSchema> | undefined {
  if (instructions === undefined) return undefined;
  const { connectionTimeout, readTimeout, writeTimeout, ...same } = instructions;
  return {
    ...same,
    connectionTimeoutMillis: connectionTimeout,
    readTimeoutMillis: readTimeout,
    writeTimeoutMillis: writeTimeout,
  };
}
