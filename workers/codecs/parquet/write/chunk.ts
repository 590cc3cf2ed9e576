/** A column chunk: the pages of one leaf column in one row group. */
import type { CompressionCodec } from "hyparquet";
import { CompressionCodecs } from "hyparquet/src/constants.js";
import { TranseptError } from "../../../../errors/transept-error.js";
import type { Compress } from "../compression.js";
import { CHUNK_META, encodeStruct, PAGE, type Struct } from "./thrift.js";

export interface ChunkOptions {
  readonly codec: CompressionCodec;
  readonly pageBytes: number;
  /** Strings with more distinct values than this, or more bytes of them, are written without a dictionary. */
  readonly dictionaryKeys: number;
  readonly dictionaryBytes: number;
}

export interface EncodedChunk {
  readonly pieces: readonly Uint8Array[];
  /** Its ColumnMetaData, with offsets from the chunk's own start. */
  readonly meta: Struct;
}

/** What the encoder of a chunk knows of it, in the form of ColumnMetaData. */
export interface ChunkFacts {
  readonly type: number;
  readonly encodings: readonly number[];
  readonly path: readonly (string | Uint8Array)[];
  readonly values: bigint;
  readonly statistics: Struct | undefined;
}

const MOST_PAGE_BYTES = 2 ** 31 - 1;

/** Compresses pages, and puts their headers before them. */
export class ChunkBuilder {
  readonly #codec: CompressionCodec;
  readonly #compress: Compress;
  readonly #pieces: Uint8Array[] = [];
  #rawBytes = 0;
  #storedBytes = 0;
  #dictionaryBytes = 0;

  constructor(codec: CompressionCodec, compress: Compress) {
    this.#codec = codec;
    this.#compress = compress;
  }

  /** A dictionary page must come first. The caller may reuse the body's memory afterwards. */
  addPage(header: Struct, body: Uint8Array): void {
    const compressed = this.#compress(body);
    const stored = compressed === body ? body.slice() : compressed;
    if (Math.max(body.length, stored.length) > MOST_PAGE_BYTES)
      throw new TranseptError("OUT_OF_RANGE", "A Parquet page holds at most 2 GiB. Write smaller row groups.");
    const encoded = encodeStruct({
      [PAGE.type]: header[PAGE.type],
      [PAGE.rawBytes]: body.length,
      [PAGE.storedBytes]: stored.length,
      [PAGE.data]: header[PAGE.data],
      [PAGE.dictionary]: header[PAGE.dictionary],
    });
    this.#pieces.push(encoded, stored);
    this.#rawBytes += encoded.length + body.length;
    this.#storedBytes += encoded.length + stored.length;
    if (header[PAGE.dictionary] !== undefined) this.#dictionaryBytes = this.#storedBytes;
  }

  finish({ type, encodings, path, values, statistics }: ChunkFacts): EncodedChunk {
    const meta = {
      [CHUNK_META.type]: type,
      [CHUNK_META.encodings]: encodings,
      [CHUNK_META.path]: path,
      [CHUNK_META.codec]: CompressionCodecs.indexOf(this.#codec),
      [CHUNK_META.values]: values,
      [CHUNK_META.rawBytes]: BigInt(this.#rawBytes),
      [CHUNK_META.storedBytes]: BigInt(this.#storedBytes),
      [CHUNK_META.dataOffset]: BigInt(this.#dictionaryBytes),
      [CHUNK_META.dictionaryOffset]: this.#dictionaryBytes > 0 ? 0n : undefined,
      [CHUNK_META.statistics]: statistics,
    };
    return { pieces: this.#pieces, meta };
  }
}
