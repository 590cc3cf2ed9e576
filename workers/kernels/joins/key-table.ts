/** A hash table of the right table's distinct keys, in which many threads look up the left rows at once. */
import { type BytesDictionary, findBytes } from "../../columns/bytes-dictionary.js";
import { allocateColumn, bytesPerRow, type Column, NO_ROW } from "../../columns/column.js";
import { allocate } from "../../columns/memory.js";
import { writeRows } from "../../columns/write-rows.js";
import { wordSources } from "../grouping/key-parts.js";
import { defineKernel, type RowRange } from "../kernel.js";
import { inBlocks, LoopBuilder } from "../loop-builder.js";

export interface KeyTable {
  /** Row `k` of these is key number `k`. Their dictionaries are unique, and keep their index. */
  readonly keys: readonly Column[];
  /** Open addressing. An entry is a key's number plus one, and then its words. */
  readonly entries: Int32Array;
  /** There are 2 ** `bits` entries. */
  readonly bits: number;
}

/** A key column of the left table. */
export interface Probe {
  readonly column: Column;
  /** By dictionary code, the word of each string that has been looked up. Racing threads write the same value. */
  readonly knownWords: Int32Array | null;
}

/** A string's word is its code plus this, so that an absent one is 1 and none is 0. */
const CODE_BIAS = 2;
/** No string and no narrow integer has this word. */
const NULL_WORD = -(2 ** 30);

const isOneWord = (key: Column): boolean => key.dictionary !== null || bytesPerRow(key.type) < 4;

/** The words of `row` in a column, laid out as those of `key` are. `code` gives a string's word. */
function wordsLike(loop: LoopBuilder, key: Column, column: Column, code: (stored: string) => string): string[] {
  if (isOneWord(key)) {
    const stored = `${loop.bind(column.values)}[row]`;
    const word = key.dictionary === null ? stored : code(stored);
    return [column.validity === null ? word : `(${loop.bind(column.validity)}[row] === 0 ? ${NULL_WORD} : ${word})`];
  }
  const words = wordSources(loop, [column]).slice(0, bytesPerRow(key.type) / 4);
  if (key.validity === null) return words;
  return [...words, column.validity === null ? "1" : `${loop.bind(column.validity)}[row]`];
}

function ownWords(loop: LoopBuilder, keys: readonly Column[]): string[] {
  return keys.flatMap((key) => wordsLike(loop, key, key, (stored) => `(${stored} + ${CODE_BIAS})`));
}

function probeWords(loop: LoopBuilder, key: Column, { column, knownWords }: Probe): string[] {
  return wordsLike(loop, key, column, (stored) => {
    const { bytes, offsets } = column.dictionary as BytesDictionary;
    const find = loop.bind(
      (code: number) =>
        findBytes(key.dictionary as BytesDictionary, bytes, offsets[code], offsets[code + 1]) + CODE_BIAS,
    );
    if (knownWords === null) return `${find}(${stored})`;
    const known = `${loop.bind(knownWords)}[${stored}]`;
    return `(${known} || (${known} = ${find}(${stored})))`;
  });
}

/**
 * Statements that set `word0`, `word1` and so on, and the `place` where their search starts. Multiplying by the golden
 * ratio spreads consecutive keys, which most are, without a single collision.
 */
function placeSource(loop: LoopBuilder, words: readonly string[], bits: number): string {
  const hash = words.reduceRight(
    (mixed, _, at) => `(hash = ${mixed}, Math.imul((hash << 13 | hash >>> 19) ^ word${at}, 0x9e3779b1))`,
    "0",
  );
  const declarations = words.map((word, at) => `const word${at} = ${word};`);
  return `${declarations.join("\n")}\nlet hash = 0;\nlet place = ${hash} >>> ${loop.bind(32 - bits)};`;
}

/** The listed rows of a key column, as a `KeyTable` holds them. */
export const copyKeysKernel = defineKernel(
  import.meta.url,
  function copyKeys({ column, rows }: { column: Column; rows: Uint32Array }): Column {
    return writeRows(column, rows, allocateColumn(column.type, rows.length), 0, rows.length);
  },
);

/** A table with room for the `count` keys, which `insertKeysKernel` then puts in. */
export function emptyKeyTable(keys: readonly Column[], count: number): KeyTable {
  const bits = Math.ceil(Math.log2(count * 2 + 2));
  const width = ownWords(new LoopBuilder(), keys).length + 1;
  return { keys, bits, entries: allocate(Int32Array, 2 ** bits * width) };
}

export const insertKeysKernel = defineKernel(
  import.meta.url,
  function insertKeys({ table, start, end }: RowRange & { table: KeyTable }): void {
    const loop = new LoopBuilder();
    const words = ownWords(loop, table.keys);
    const [entries, width] = [loop.bind(table.entries), words.length + 1];
    // The keys are distinct, so threads need only agree on who has a place.
    const run = loop.compile<(start: number, end: number) => void>(
      `function (start, end) {
        for (let row = start; row < end; row++) {
          ${placeSource(loop, words, table.bits)}
          while (Atomics.compareExchange(${entries}, place * ${width}, 0, row + 1) !== 0)
            place = (place + 1) & ${loop.bind(2 ** table.bits - 1)};
          ${words.map((_, at) => `${entries}[place * ${width} + ${at + 1}] = word${at};`).join("\n")}
        }
      }`,
      end - start,
    );
    inBlocks(run, start, end);
  },
);

interface Search extends RowRange {
  readonly table: KeyTable;
  readonly probes: readonly Probe[];
  /** Takes each row's key number, or `NO_ROW`. */
  readonly found: Uint32Array;
}

export const findKeysKernel = defineKernel(
  import.meta.url,
  function findKeys({ table, probes, found, start, end }: Search): void {
    const loop = new LoopBuilder();
    const words = probes.flatMap((probe, at) => probeWords(loop, table.keys[at], probe));
    const [entries, width, output] = [loop.bind(table.entries), words.length + 1, loop.bind(found)];
    // Where the right column has no nulls, no word tells a null from a zero.
    const unmatchable = probes.flatMap(({ column: { validity } }, at) =>
      validity !== null && table.keys[at].validity === null ? [`${loop.bind(validity)}[row] === 0`] : [],
    );
    const differs = words.map((_, at) => `${entries}[place * ${width} + ${at + 1}] !== word${at}`);
    const run = loop.compile<(start: number, end: number) => void>(
      `function (start, end) {
        for (let row = start; row < end; row++) {
          if (${unmatchable.join(" || ") || "false"}) { ${output}[row] = ${NO_ROW | 0}; continue; }
          ${placeSource(loop, words, table.bits)}
          let number = ${entries}[place * ${width}];
          while (number !== 0 && (${differs.join(" || ") || "false"})) {
            place = (place + 1) & ${loop.bind(2 ** table.bits - 1)};
            number = ${entries}[place * ${width}];
          }
          ${output}[row] = number - 1;
        }
      }`,
      end - start,
    );
    inBlocks(run, start, end);
  },
);
