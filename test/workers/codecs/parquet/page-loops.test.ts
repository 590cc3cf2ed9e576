/** The WebAssembly loops, against libraries and plain models, at sizes that cross their blocks and regions. */
import fc from "fast-check";
import { readRleBitPackedHybrid } from "hyparquet/src/encoding.js";
import { compressSync, uncompressSync } from "snappy";
import { expect, test } from "vitest";
import { encodeByteArrays } from "../../../../workers/codecs/parquet/read/byte-arrays.js";
import { viewOf } from "../../../../workers/codecs/parquet/read/pages.js";
import { expandRuns } from "../../../../workers/codecs/parquet/read/runs.js";
import { intoWorkspace } from "../../../../workers/codecs/parquet/read/snappy.js";
import { PageBuffer } from "../../../../workers/codecs/parquet/write/page-buffer.js";
import { createBytesDictionary, entryText, internText } from "../../../../workers/columns/bytes-dictionary.js";
import { internEntries } from "../../../../workers/simd/mirror.js";
import { Random } from "../../../live/sources.js";

function orRefused(work) {
  try {
    return Buffer.from(work()).toString("hex");
  } catch {
    return "refused";
  }
}

test("Snappy expands what the library does, and leaves to it only what is damaged", () => {
  const expand = intoWorkspace(() => {
    throw new Error("left to the library");
  });
  const repeats = fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 300, size: "max" }), fc.nat(20), fc.nat(300));
  const inputs = fc
    .array(repeats, { minLength: 1 })
    .map((pieces) =>
      Buffer.concat(
        pieces.flatMap(([bytes, period, more]) => [bytes, Buffer.alloc(more, bytes.subarray(0, period + 1))]),
      ),
    );
  const property = fc.property(inputs, fc.nat(), fc.nat(255), (input, place, byte) => {
    const block = compressSync(input);
    expect(orRefused(() => expand(block, input.length))).toBe(input.toString("hex"));
    expect(orRefused(() => expand(block.subarray(0, -1), input.length))).toBe("refused");
    // Past the size that it states.
    block[2 + (place % (block.length - 2))] = byte;
    expect(orRefused(() => expand(block, input.length))).toBe(orRefused(() => uncompressSync(block)));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each([1, 2, 3, 7, 8, 9, 16, 17, 24, 31])("runs of %i bits come back, also through hyparquet", (width) => {
  const random = new Random(width);
  const stretch = () => Array(random.pick([...Array(400).fill(1), 9, 1100])).fill(random.below(2 ** width));
  for (const stretches of [1, 13, 9000]) {
    const values = Int32Array.from(Array.from({ length: stretches }, stretch).flat());
    const page = new PageBuffer();
    page.runs(
      values.map((value) => value - 5),
      width,
      -5,
    );
    const [bytes, ours, theirs] = [page.take(), new Int32Array(values.length), new Int32Array(values.length)];
    expandRuns({ bytes, width }, values.length, ours);
    expect(ours.join()).toBe(values.join());
    expect(() => expandRuns({ bytes, width }, values.length + 8, new Int32Array(values.length + 8))).toThrow(/ends in/);
    // hyparquet cannot read wider values.
    if (width > 24) continue;
    readRleBitPackedHybrid({ view: viewOf(bytes), offset: 0 }, width, theirs, bytes.length);
    expect(theirs.join()).toBe(values.join());
  }
});

test("an index past the dictionary is refused, unless it only pads the last group", () => {
  const [runs, out] = [{ bytes: Uint8Array.of(3, 0b11_01_00_10, 0xff), width: 2 }, new Int32Array(8)];
  const lookup = { words: Int32Array.of(10, 11, 20, 21, 30, 31), lanes: 2 };
  expandRuns(runs, 3, out, lookup);
  expect([...out]).toEqual([30, 31, 10, 11, 20, 21, 0, 0]);
  expect(() => expandRuns(runs, 4, out, lookup)).toThrow(/not in its dictionary/);
});

function plainPage(texts: string[]): Uint8Array {
  return Buffer.concat(
    texts.flatMap((text) => [new Uint8Array(Uint32Array.of(text.length).buffer), Buffer.from(text)]),
  );
}

test("equal strings get one code, while two dictionaries take turns and are added to in other ways", () => {
  const random = new Random(3);
  // Of every length, alike but for one place, and with the zeros that pad a short one.
  const text = () =>
    `${"\0".repeat(random.below(2))}${random.below(900)}`
      .padStart(random.below(20), "x")
      .padEnd(random.pick([0, 0, 12, 13, 150]), "\0")
      .slice(random.below(2));
  const models = [0, 1].map(() => ({ dictionary: createBytesDictionary(), codes: new Map() }));
  const codeIn = ({ codes }, value) => codes.get(value) ?? codes.set(value, codes.size).get(value);
  for (const count of [1, 300, 20_000, 5, 20_000, 9000]) {
    for (const model of models) {
      const [texts, codes] = [Array.from({ length: count }, text), new Int32Array(count)];
      encodeByteArrays(plainPage(texts), model.dictionary, codes, 1e6);
      expect(codes.join()).toBe(texts.map((value) => codeIn(model, value)).join());
      for (const value of [texts[0], `apart ${count}`])
        expect(internText(model.dictionary, value)).toBe(codeIn(model, value));
    }
  }
  const [first, second] = models;
  const moved = internEntries(first.dictionary, second.dictionary);
  expect(moved.join()).toBe([...second.codes.keys()].map((value) => codeIn(first, value)).join());
  const entries = Array.from({ length: first.dictionary.size }, (_, code) => entryText(first.dictionary, code));
  expect(entries.join()).toBe([...first.codes.keys()].join());
});

test.each([1, 4, 7])("a page of strings that lacks its last %i bytes is refused", (missing) => {
  const page = plainPage(["first", "last"]).subarray(0, -missing);
  expect(() => encodeByteArrays(page, createBytesDictionary(), new Int32Array(2), 0)).toThrow(/past the end/);
});
