/** Compressed bodies: each buffer is its expanded length, and then an LZ4 or Zstandard frame. */
import { CompressionType } from "apache-arrow/fb/compression-type";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import { formatBytes, requireMemory } from "../../columns/memory.js";
import { type Decompress, decompressor } from "../parquet/compression.js";
import { malformed } from "./flatbuffer.js";

/** In place of a length: the bytes that follow are not compressed. */
const STORED = -1;
/** The Zstandard library has 2 GiB for the input and the output together. */
const MOST_EXPANDED_BYTES = 1 << 30;
/** The most that either format can expand one byte to. */
const MOST_RATIO = { [CompressionType.LZ4_FRAME]: 255, [CompressionType.ZSTD]: 1 << 15 };

const decompressors = new Map<CompressionType, Decompress>();

/** The library sets no limit on its output, so the frame's blocks are first measured against the stated size. */
function requireLz4Within(frame: Buffer, size: number): void {
  const [flags, blockBytes] = [frame[4], 1 << (8 + 2 * ((frame[5] >> 4) & 7))];
  const [hasBlockChecksums, hasSize, hasChecksum] = [flags & 0x10, flags & 0x08, flags & 0x04];
  let at = hasSize ? 15 : 7;
  let most = 0;
  while (frame.readUInt32LE(at) !== 0) {
    const length = frame.readUInt32LE(at) & 0x7fffffff;
    most += Math.min(blockBytes, length * MOST_RATIO[CompressionType.LZ4_FRAME]);
    at += length + (hasBlockChecksums ? 8 : 4);
  }
  if (at + (hasChecksum ? 8 : 4) !== frame.length || most > 2 * size + blockBytes)
    throw new Error("its blocks do not match its length");
}

/** Loads the libraries, which a thread must do before it decodes compressed data. */
export async function loadCompression(codecs: ReadonlySet<CompressionType>): Promise<void> {
  if (codecs.has(CompressionType.ZSTD)) decompressors.set(CompressionType.ZSTD, await decompressor("ZSTD"));
  if (!codecs.has(CompressionType.LZ4_FRAME)) return;
  const { decompressFrameSync } = await import("lz4-napi");
  decompressors.set(CompressionType.LZ4_FRAME, (input, size) => {
    const frame = Buffer.from(input.buffer, input.byteOffset, input.length);
    requireLz4Within(frame, size);
    return decompressFrameSync(frame);
  });
}

export function expand(buffer: Uint8Array, codec: CompressionType): Uint8Array {
  const decompress = decompressors.get(codec);
  if (decompress === undefined) throw malformed(`it is compressed with codec ${codec}, which is not known`);
  if (buffer.length === 0) return buffer;
  if (buffer.length < 8) throw malformed("a compressed buffer has no length");
  const size = Number(new DataView(buffer.buffer, buffer.byteOffset).getBigInt64(0, true));
  const frame = buffer.subarray(8);
  if (size === STORED) return frame;
  if (size === 0) return frame.subarray(0, 0);
  if (size < 0 || size > frame.length * MOST_RATIO[codec])
    throw malformed(`a compressed buffer of ${frame.length} bytes claims to hold ${size}`);
  if (size > MOST_EXPANDED_BYTES)
    throw invalid(`A compressed buffer expands past ${formatBytes(MOST_EXPANDED_BYTES)}. Write smaller batches.`);
  requireMemory(size, "A compressed buffer");
  try {
    const expanded = decompress(frame, size);
    if (expanded.length !== size) throw new Error(`it holds ${expanded.length} bytes, not ${size}`);
    return new Uint8Array(expanded.buffer, expanded.byteOffset, size);
  } catch (caught) {
    throw malformed(`a compressed buffer is damaged (${TranseptError.from(caught).message})`);
  }
}
