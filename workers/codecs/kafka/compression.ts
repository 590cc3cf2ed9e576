/** Kafka's four codecs. Unlike a page or an Arrow buffer, a batch does not say how large it will be. */
import { gunzipSync } from "node:zlib";
import { formatBytes } from "../../columns/memory.js";
import { decompressor, statedSize, UNSIZED_ZSTD_FRAME } from "../parquet/compression.js";

type Expand = (compressed: Buffer) => Uint8Array;

const MOST_EXPANDED_BYTES = 256 << 20;
/** Java's producer frames Snappy blocks, after this and two version numbers. Others send one bare block. */
const SNAPPY_FRAMING = Buffer.from("\x82SNAPPY\0", "latin1");
const ZSTD_NEEDS_ROOM = /code -70$/;

function requireModest(bytes: number): number {
  if (bytes > MOST_EXPANDED_BYTES) throw new Error(`it expands past ${formatBytes(MOST_EXPANDED_BYTES)}`);
  return bytes;
}

async function loadSnappy(): Promise<Expand> {
  const decompress = await decompressor("SNAPPY");
  return (compressed) => {
    const isFramed = compressed.subarray(0, SNAPPY_FRAMING.length).equals(SNAPPY_FRAMING);
    const blocks = isFramed ? [] : [compressed];
    for (let at = 16; isFramed && at < compressed.length; at += 4 + compressed.readUInt32BE(at))
      blocks.push(compressed.subarray(at + 4, at + 4 + compressed.readUInt32BE(at)));
    requireModest(blocks.reduce((sum, block) => sum + statedSize(block), 0));
    return Buffer.concat(blocks.map((block) => decompress(block, statedSize(block))));
  };
}

async function loadZstd(): Promise<Expand> {
  // This starts the library, which may be done only once in a thread.
  await decompressor("ZSTD");
  const { decompress } = await import("@bokuweb/zstd-wasm");
  return (compressed) => {
    const frames = Buffer.concat([UNSIZED_ZSTD_FRAME, compressed]);
    for (let room = 1 << 20; ; room *= 4) {
      try {
        return decompress(frames, { defaultHeapSize: requireModest(room) });
      } catch (caught) {
        if (!ZSTD_NEEDS_ROOM.test(String(caught))) throw caught;
      }
    }
  };
}

/** By their numbers in a batch's attributes. */
const LOADERS: readonly (() => Promise<Expand>)[] = [
  async () => (stored) => stored,
  async () => (compressed) => gunzipSync(compressed, { maxOutputLength: MOST_EXPANDED_BYTES }),
  loadSnappy,
  async () => (await import("lz4-napi")).decompressFrameSync,
  loadZstd,
];

const loaded: Expand[] = [];

export async function expandRecords(codec: number, compressed: Buffer): Promise<Buffer> {
  if (codec >= LOADERS.length) throw new Error(`it is compressed with codec ${codec}, which is not known`);
  loaded[codec] ??= await LOADERS[codec]();
  const expanded = loaded[codec](compressed);
  return Buffer.from(expanded.buffer, expanded.byteOffset, requireModest(expanded.length));
}
