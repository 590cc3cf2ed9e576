/** Parquet's compression codecs, in both directions. Each library is loaded when a page first needs it. */
import { brotliCompressSync, brotliDecompressSync, constants, gunzipSync, gzipSync } from "node:zlib";
import type { CompressionCodec } from "hyparquet";
import { TranseptError } from "../../../errors/transept-error.js";
import { compressLzo, decompressLzo } from "./lzo.js";

/** The result may be the input itself. */
export type Compress = (input: Uint8Array) => Uint8Array;
/** `size` is how long the result should be. No more than that is ever allocated. */
export type Decompress = (input: Uint8Array, size: number) => Uint8Array;

interface Codec {
  readonly compress: Compress;
  readonly decompress: Decompress;
}

/** Hadoop's readers take a block through a buffer of 256 KiB, which must also hold one that grew. */
const LZO_BLOCK_BYTES = 128 << 10;
/** Polars misreads a page of several blocks. */
const LZ4_BLOCK_BYTES = Infinity;
/** Brotli's own default takes a hundred times as long, for a few per cent. */
const BROTLI_QUALITY = 4;
const ZSTD_LEVEL = 3;
/** A frame of nothing that states no size. After it the library allocates what we say, not what the data says. */
export const UNSIZED_ZSTD_FRAME = Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 0, 0, 1, 0, 0);
/** Memory that an addon owns is invisible to the garbage collector, and so piles up. */
const OWN_OUTPUT = { copyOutputData: true };

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Blocks, each its size and then its compressed chunks, each after its own size. Sizes are big-endian. */
function inHadoopBlocks(chunks: Codec, blockBytes: number): Codec {
  return {
    compress(input) {
      const pieces: Uint8Array[] = [];
      for (let start = 0; start === 0 || start < input.length; start += blockBytes) {
        const block = input.subarray(start, start + blockBytes);
        const chunk = chunks.compress(block);
        const sizes = Buffer.alloc(8);
        sizes.writeUInt32BE(block.length);
        sizes.writeUInt32BE(chunk.length, 4);
        pieces.push(sizes, chunk);
      }
      return Buffer.concat(pieces);
    },
    decompress(input, size) {
      const [framed, output] = [asBuffer(input), new Uint8Array(size)];
      for (let from = 0, to = 0; to < size; ) {
        const blockEnd = to + framed.readUInt32BE(from);
        if (blockEnd > size) throw new Error("a block is too long");
        for (from += 4; to < blockEnd; ) {
          const chunkEnd = from + 4 + framed.readUInt32BE(from);
          const chunk = chunks.decompress(input.subarray(from + 4, chunkEnd), blockEnd - to);
          output.set(chunk, to);
          [from, to] = [chunkEnd, to + chunk.length];
        }
      }
      return output;
    },
  };
}

/** Writers disagree on whether these codecs have Hadoop's framing, so reading tries it and then does without. */
function usuallyFramed(chunks: Codec, blockBytes: number): Codec {
  const framed = inHadoopBlocks(chunks, blockBytes);
  return {
    compress: framed.compress,
    decompress(input, size) {
      try {
        return framed.decompress(input, size);
      } catch {
        return chunks.decompress(input, size);
      }
    },
  };
}

async function loadLz4(): Promise<Codec> {
  const { compressSync, uncompressSync } = await import("lz4-napi");
  // The library keeps the size in four bytes before the block.
  return {
    compress: (input) => compressSync(asBuffer(input)).subarray(4),
    decompress: (input, size) => uncompressSync(Buffer.concat([new Uint8Array(Uint32Array.of(size).buffer), input])),
  };
}

/** The varint that starts a Snappy block. */
export function statedSize(block: Uint8Array): number {
  let size = 0;
  for (let at = 0; at < 5; at++) {
    size += (block[at] & 0x7f) * 128 ** at;
    if (block[at] < 0x80) break;
  }
  return size;
}

const LOADERS: Readonly<Record<CompressionCodec, () => Promise<Codec>>> = {
  UNCOMPRESSED: async () => ({ compress: (input) => input, decompress: (input) => input }),
  async SNAPPY() {
    const { compressSync, uncompressSync } = await import("snappy");
    return {
      compress: (input) => compressSync(input, OWN_OUTPUT),
      decompress(input, size) {
        if (statedSize(input) !== size) throw new Error("it states another size");
        return uncompressSync(input, { asBuffer: true, ...OWN_OUTPUT }) as Buffer;
      },
    };
  },
  GZIP: async () => ({
    compress: (input) => gzipSync(input),
    decompress: (input, size) => gunzipSync(input, { maxOutputLength: size }),
  }),
  LZO: async () =>
    usuallyFramed(
      {
        compress: compressLzo,
        decompress(input, size) {
          const output = new Uint8Array(size);
          return output.subarray(0, decompressLzo(input, output));
        },
      },
      LZO_BLOCK_BYTES,
    ),
  BROTLI: async () => ({
    compress: (input) => brotliCompressSync(input, { params: { [constants.BROTLI_PARAM_QUALITY]: BROTLI_QUALITY } }),
    decompress: (input, size) => brotliDecompressSync(input, { maxOutputLength: size }),
  }),
  LZ4: async () => usuallyFramed(await loadLz4(), LZ4_BLOCK_BYTES),
  async ZSTD() {
    const { init, compress, decompress } = await import("@bokuweb/zstd-wasm");
    await init();
    return {
      compress: (input) => compress(input, ZSTD_LEVEL),
      decompress: (input, size) => decompress(Buffer.concat([UNSIZED_ZSTD_FRAME, input]), { defaultHeapSize: size }),
    };
  },
  LZ4_RAW: loadLz4,
};

export const CODEC_NAMES = Object.keys(LOADERS) as CompressionCodec[];

const loaded = new Map<CompressionCodec, Promise<Codec>>();

function load(name: CompressionCodec): Promise<Codec> {
  if (!CODEC_NAMES.includes(name))
    throw new TranseptError("UNIMPLEMENTED", "A column is compressed with an unknown codec. Write it with another.");
  const codec = loaded.get(name) ?? LOADERS[name]();
  loaded.set(name, codec);
  return codec;
}

export async function compressor(name: CompressionCodec): Promise<Compress> {
  return (await load(name)).compress;
}

/** The function throws DATA_LOSS unless the input holds exactly `size` bytes. */
export async function decompressor(name: CompressionCodec): Promise<Decompress> {
  const { decompress } = await load(name);
  return (input, size) => {
    try {
      const output = size === 0 ? input.subarray(0, 0) : decompress(input, size);
      if (output.length !== size) throw new Error(`it holds ${output.length} bytes, not ${size}`);
      return output;
    } catch (cause) {
      throw new TranseptError("DATA_LOSS", `A ${name} page is damaged (${TranseptError.from(cause).message}).`, {
        cause,
      });
    }
  };
}
