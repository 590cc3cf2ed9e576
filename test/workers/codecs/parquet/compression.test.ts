import fc from "fast-check";
import { expect, test } from "vitest";
import { CODEC_NAMES, compressor, decompressor } from "../../../../workers/codecs/parquet/compression.js";

/** Noise, runs and repeats from near and far, in shared memory as pages are. */
const samples = fc
  .array(fc.record({ length: fc.nat(700), back: fc.option(fc.integer({ min: 1, max: 60_000 })) }), {
    maxLength: 600,
    size: "max",
  })
  .map((pieces) => {
    const bytes = new Uint8Array(new SharedArrayBuffer(pieces.reduce((sum, { length }) => sum + length, 0)));
    let [at, noise] = [0, 1];
    for (const { length, back } of pieces) {
      for (const end = at + length; at < end; at++) {
        noise = Math.imul(noise, 1664525) + 1013904223;
        bytes[at] = back !== null && back <= at ? bytes[at - back] : noise >>> (length % 2 ? 24 : 30);
      }
    }
    return bytes;
  });

test.each(CODEC_NAMES)("%s gives back what it was given", async (name) => {
  const [compress, decompress] = [await compressor(name), await decompressor(name)];
  const roundTrips = (bytes) => Buffer.compare(decompress(compress(bytes), bytes.length), bytes) === 0;
  fc.assert(fc.property(samples, roundTrips), { seed: 1, numRuns: name === "LZO" ? 40 : 5 });
  for (let length = 0; length < 300; length += 1 + (length >> 3))
    expect(roundTrips(Uint8Array.from({ length }, (_, at) => at))).toBe(true);
});

test.each(CODEC_NAMES)("%s refuses a page that is cut short, or longer than it should be", async (name) => {
  const [compress, decompress] = [await compressor(name), await decompressor(name)];
  const page = compress(Uint8Array.from({ length: 50_000 }, (_, at) => (at * at) % 251));
  expect(() => decompress(page.subarray(0, page.length >> 1), 50_000)).toThrow(/damaged/);
  expect(() => decompress(page, 1000)).toThrow(/damaged/);
});

test("LZ4 is also read without Hadoop's framing", async () => {
  const bytes = Uint8Array.from({ length: 5000 }, (_, at) => at % 7);
  const page = (await compressor("LZ4_RAW"))(bytes);
  expect([...(await decompressor("LZ4"))(page, 5000)]).toEqual([...bytes]);
});
