import type { CompressionCodec } from "hyparquet";
import { invalid } from "../../../../errors/transept-error.js";
import { CODEC_NAMES } from "../../../../workers/codecs/parquet/compression.js";
import type { ChunkOptions } from "../../../../workers/codecs/parquet/write/chunk.js";
import type { Field } from "../../../../workers/columns/types.js";
import type { S3Instructions } from "../../storage/s3-instructions.js";

export interface ColumnInstruction {
  readonly columnName: string;
  /** Empty for the same name. */
  readonly parquetColumnName: string;
  readonly useDictionary: boolean;
  /** Empty for none. */
  readonly codecName: string;
  readonly codecArgs: string;
}

/** How to cut a file into row groups. */
export type RowGroupRule =
  | { readonly maxGroups: number }
  | { readonly maxRows: number }
  | { readonly by: readonly string[]; readonly maxRows?: number };

/** As the client gave them. The protocol's message of this name says what each means. */
export interface WriteOptions {
  readonly definition?: readonly Field[];
  readonly columnInstructions: readonly ColumnInstruction[];
  readonly compressionCodecName?: string;
  readonly maxDictionaryKeys?: number;
  readonly maxDictionarySize?: number;
  readonly targetPageSize?: number;
  readonly generateMetadataFiles: boolean;
  readonly indexColumns: readonly (readonly string[])[];
  readonly rowGroups?: RowGroupRule;
  readonly specialInstructions?: S3Instructions;
}

const DEFAULT_LIMIT = 1 << 20;
const LEAST_PAGE_BYTES = 2048;

export function requireAtLeast(value: number, least: number, what: string): number {
  if (value < least) throw invalid(`${what} is ${value}. Make it at least ${least}.`);
  return value;
}

function codecNamed(given: string): CompressionCodec {
  const name = given.toUpperCase().replace(/^LZ4RAW$/, "LZ4_RAW");
  const codec = CODEC_NAMES.find((known) => known === name);
  if (codec !== undefined) return codec;
  throw invalid(`There is no compression codec ${JSON.stringify(given)}. Use one of ${CODEC_NAMES.join(", ")}.`);
}

export function chunkOptionsOf(options: WriteOptions): ChunkOptions {
  return {
    codec: codecNamed(options.compressionCodecName ?? "SNAPPY"),
    pageBytes: requireAtLeast(options.targetPageSize ?? DEFAULT_LIMIT, LEAST_PAGE_BYTES, "The target page size"),
    dictionaryKeys: requireAtLeast(options.maxDictionaryKeys ?? DEFAULT_LIMIT, 0, "The most dictionary keys"),
    dictionaryBytes: requireAtLeast(options.maxDictionarySize ?? DEFAULT_LIMIT, 0, "The largest dictionary size"),
  };
}
