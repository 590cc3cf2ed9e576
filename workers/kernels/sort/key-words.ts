/**
 * Turns sort keys into rows of 32-bit words that compare, as signed numbers, in the order of the keys.
 *
 * Each key is read as a few int32 parts, most significant first. A part is cut down to the bits that its range
 * needs, and all the parts are packed end to end, so that several narrow keys sort as one.
 */
import type { BytesDictionary } from "../../columns/bytes-dictionary.js";
import { bytesPerRow, type Column, wordsOf } from "../../columns/column.js";
import { defineKernel, type RowRange } from "../kernel.js";
import { inBlocks, LoopBuilder } from "../loop-builder.js";

export type KeySource = { readonly column: Column; readonly descending: boolean } & (
  | { readonly read: "values" }
  /** A rank for each entry of the column's dictionary. */
  | { readonly read: "ranks"; readonly ranks: Int32Array }
  /** Some bytes of each string or binary, after those that all share. Values that differ later still tie. */
  | { readonly read: "prefix"; readonly skip: number }
);

/** The least and the greatest value of a part. */
export type PartRange = readonly [least: number, most: number];

/** A part, and the bits that it takes from `offset` on, counted from the top of the first word. */
export interface PartPlace {
  readonly range: PartRange;
  readonly offset: number;
  readonly bits: number;
}

const PREFIX_BYTES = 16;
const SIGN = "-0x80000000";

const BINARY_ORDER = Uint8Array.from({ length: 256 }, (_, byte) => byte);
/** UTF-16 puts what takes four bytes in UTF-8 (F0 and up) before U+E000 to U+FFFF (EE and EF). */
const TEXT_ORDER = BINARY_ORDER.map((byte) => (byte < 0xee ? byte : byte < 0xf0 ? byte + 16 : byte - 2));

/** Source that reads the parts of a `row` that is not null: some statements, and then an expression for each. */
interface PartReader {
  readonly prelude: string;
  readonly parts: readonly string[];
}

function readFloat(column: Column, builder: LoopBuilder): PartReader {
  const words = builder.bind(wordsOf(column));
  const isDouble = column.type.kind === "float64";
  // The zeros become one value, and so do the NaNs. A negative's bits are flipped, since they grow as it falls.
  const prelude = `const value = ${builder.bind(column.values)}[row];
    const isPlain = value < 0 || value > 0;
    const top = isPlain ? ${words}[${isDouble ? "row * 2 + 1" : "row"}] : value === 0 ? 0 : 0x7fffffff;`;
  const high = "top ^ ((top >> 31) & 0x7fffffff)";
  return { prelude, parts: isDouble ? [high, `(isPlain ? ${words}[row * 2] : 0) ^ (top >> 31) ^ ${SIGN}`] : [high] };
}

function readValues(column: Column, builder: LoopBuilder): PartReader {
  const { kind } = column.type;
  if (kind === "float32" || kind === "float64") return readFloat(column, builder);
  const lanes = bytesPerRow(column.type) / 4;
  if (lanes < 1) return { prelude: "", parts: [`${builder.bind(column.values)}[row]`] };
  const words = builder.bind(wordsOf(column));
  const parts = Array.from({ length: lanes }, (_, at) => {
    const word = `${words}[row * ${lanes} + ${lanes - 1 - at}]`;
    return at === 0 && !kind.startsWith("uint") ? word : `${word} ^ ${SIGN}`;
  });
  return { prelude: "", parts };
}

function readPrefix(column: Column, skip: number, builder: LoopBuilder): PartReader {
  const dictionary = column.dictionary as BytesDictionary;
  const [offsets, bytes] = [builder.bind(dictionary.offsets), builder.bind(dictionary.bytes)];
  const order = builder.bind(column.type.kind === "string" ? TEXT_ORDER : BINARY_ORDER);
  const prelude = `const code = ${builder.bind(column.values)}[row];
    const from = ${offsets}[code] + ${builder.bind(skip)}, length = ${offsets}[code + 1] - from;`;
  const byteAt = (_: unknown, at: number): string => `length > ${at} ? ${order}[${bytes}[from + ${at}]] : 0`;
  return { prelude, parts: Array.from({ length: PREFIX_BYTES }, byteAt) };
}

function readParts(source: KeySource, builder: LoopBuilder): PartReader {
  const { column } = source;
  if (source.read === "values") return readValues(column, builder);
  if (source.read === "prefix") return readPrefix(column, source.skip, builder);
  return { prelude: "", parts: [`${builder.bind(source.ranks)}[${builder.bind(column.values)}[row]]`] };
}

/** Source that hands each part of `row` to `use`. Validity is part 0, and a null has no other. */
function visitParts(source: KeySource, builder: LoopBuilder, use: (part: number) => string): [string, number] {
  const { validity } = source.column;
  const { prelude, parts } = readParts(source, builder);
  const uses = parts.map((part, at) => `{ const part = ${part}; ${use(at + 1)} }`);
  const code = `const present = ${validity === null ? 1 : `${builder.bind(validity)}[row]`};
    { const part = present; ${use(0)} }
    if (present !== 0) { ${prelude} ${uses.join("\n")} }`;
  return [code, parts.length + 1];
}

function measure(source: KeySource, { start, end }: RowRange): PartRange[] {
  const builder = new LoopBuilder();
  const [visit, count] = visitParts(
    source,
    builder,
    (at) => `if (part < least${at}) least${at} = part; if (part > most${at}) most${at} = part;`,
  );
  const each = (fragment: (at: number) => string): string =>
    Array.from({ length: count }, (_, at) => fragment(at)).join(", ");
  const found = Int32Array.from({ length: count * 2 }, (_, at) => (at % 2 === 0 ? 0x7fffffff : -0x80000000));
  const [least, most] = [0, 1].map((side) => (at: number) => `${builder.bind(found)}[${at * 2 + side}]`);
  const loop = `(start, end) => {
    let ${each((at) => `least${at} = ${least(at)}, most${at} = ${most(at)}`)};
    for (let row = start; row < end; row++) { ${visit} }
    ${each((at) => `${least(at)} = least${at}, ${most(at)} = most${at}`)};
  }`;
  inBlocks(builder.compile(loop, end - start), start, end);
  return Array.from({ length: count }, (_, at) => [found[at * 2], found[at * 2 + 1]]);
}

/** For each key, the range of each of its parts in some rows. */
export const measurePartsKernel = defineKernel(
  import.meta.url,
  function measureParts(task: RowRange & { sources: readonly KeySource[] }): PartRange[][] {
    return task.sources.map((source) => measure(source, task));
  },
);

/** Lays the parts end to end, given what each task measured. */
export function placeParts(measured: readonly PartRange[][][]): { places: PartPlace[][]; bits: number } {
  let offset = 0;
  const places = measured[0].map((parts, key) =>
    parts.map((_, at): PartPlace => {
      const least = Math.min(...measured.map((task) => task[key][at][0]));
      const most = Math.max(...measured.map((task) => task[key][at][1]));
      const bits = most > least ? 32 - Math.clz32(most - least) : 0;
      offset += bits;
      return { range: [least, most], offset: offset - bits, bits };
    }),
  );
  return { places, bits: offset };
}

export interface Packing extends RowRange {
  readonly sources: readonly KeySource[];
  readonly places: readonly (readonly PartPlace[])[];
  /** The first word of every row, then the second, and so on. */
  readonly words: readonly Int32Array[];
}

function packPart({ range, offset, bits }: PartPlace, descending: boolean, builder: LoopBuilder): string {
  if (bits === 0) return "";
  const bound = builder.bind(range[descending ? 1 : 0]);
  const distance = `((${descending ? `${bound} - part` : `part - ${bound}`}) | 0)`;
  const word = offset >>> 5;
  const spill = (offset & 31) + bits - 32;
  if (spill <= 0) return `word${word} |= ${distance} << ${-spill};`;
  return `word${word} |= ${distance} >>> ${spill}; word${word + 1} |= ${distance} << ${32 - spill};`;
}

function packKey({ sources, places, words, start, end }: Packing, key: number): void {
  const [source, own] = [sources[key], places[key]];
  const [from, to] = [own[0].offset, own[own.length - 1].offset + own[own.length - 1].bits];
  if (from === to) return;
  const builder = new LoopBuilder();
  const [visit] = visitParts(source, builder, (at) => packPart(own[at], source.descending, builder));
  const touched = [...words.keys()].slice(from >>> 5, Math.ceil(to / 32));
  // The key that starts a word overwrites it, and flips its top bit so that it compares as a signed number.
  const store = (word: number): string =>
    `${builder.bind(words[word])}[row] ${word * 32 >= from ? `= ${SIGN} ^` : "^="} word${word};`;
  const loop = builder.compile<(start: number, end: number) => void>(
    `(start, end) => {
      for (let row = start; row < end; row++) {
        let ${touched.map((word) => `word${word} = 0`).join(", ")};
        ${visit}
        ${touched.map(store).join("\n")}
      }
    }`,
    end - start,
  );
  inBlocks(loop, start, end);
}

/** Fills in the words of some rows. */
export const packWordsKernel = defineKernel(import.meta.url, function packWords(task: Packing): void {
  for (const key of task.sources.keys()) packKey(task, key);
});
