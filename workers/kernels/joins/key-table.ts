/** A table of the right table's distinct keys, in which many threads look up the left rows at once. */
import { type BytesDictionary, findBytes } from "../../columns/bytes-dictionary.js";
import { allocateColumn, bytesPerRow, type Column, NO_ROW } from "../../columns/column.js";
import { allocate } from "../../columns/memory.js";
import { writeRows } from "../../columns/write-rows.js";
import type { Backlog } from "../backlog.js";
import { wordSources } from "../grouping/key-parts.js";
import { defineKernel } from "../kernel.js";
import { inBlocks, inTakenBlocks, LoopBuilder } from "../loop-builder.js";

export interface KeyTable {
  /** Row `k` of these is key number `k`. Their dictionaries are unique, and keep their index. */
  readonly keys: readonly Column[];
  /** An entry is a key's number plus one. In a hash table, the key's words follow it. */
  readonly entries: Int32Array;
  /** Where the keys lie close together, the range of each of their words, which then address the entries directly. */
  readonly spans: readonly Span[] | undefined;
  /** Otherwise it is a hash table of 2 ** `bits` entries, by open addressing. */
  readonly bits: number;
}

interface Span {
  readonly least: number;
  readonly size: number;
}

/** A key column of the left table. */
export interface Probe {
  readonly column: Column;
  /** By dictionary code, the word of each string that has been looked up. Racing threads write the same value. */
  readonly knownWords: Int32Array | null;
}

/** A string's word is its code plus this, so that an absent one is 1, and 0 is left for null. */
const CODE_BIAS = 2;
/** No narrow integer has this word. */
const NARROW_NULL = -(2 ** 15) - 1;
/** A direct table may be this much larger than its keys need, and still takes no more room than a hash table. */
const ENTRIES_PER_KEY = 8;
const SMALL_TABLE = 1024;

const isOneWord = (key: Column): boolean => key.dictionary !== null || bytesPerRow(key.type) < 4;

/** The words of `row` in a column, laid out as those of `key` are. `code` gives a string's word. */
function wordsLike(loop: LoopBuilder, key: Column, column: Column, code: (stored: string) => string): string[] {
  if (isOneWord(key)) {
    const stored = `${loop.bind(column.values)}[row]`;
    const word = key.dictionary === null ? stored : code(stored);
    const absent = key.dictionary === null ? NARROW_NULL : 0;
    return [column.validity === null ? word : `(${loop.bind(column.validity)}[row] === 0 ? ${absent} : ${word})`];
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

function declareWords(words: readonly string[]): string {
  return words.map((word, at) => `const word${at} = ${word};`).join("\n");
}

/** Where the search for the words starts. Multiplying by the golden ratio spreads evenly spaced keys evenly. */
function hashSource(loop: LoopBuilder, count: number, bits: number): string {
  const steps = Array.from(
    { length: count },
    (_, at) => `hash = Math.imul((hash << 13 | hash >>> 19) ^ word${count - 1 - at}, 0x9e3779b1);`,
  );
  return `let hash = 0;\n${steps.join("\n")}\nlet place = hash >>> ${loop.bind(32 - bits)};`;
}

/** Expressions for whether the words are within their spans, and for their entry if so. */
function directSource(loop: LoopBuilder, spans: readonly Span[]): { isInside: string; place: string } {
  const offsets = spans.map(({ least }, at) => `(word${at} - ${loop.bind(least)} | 0)`);
  return {
    isInside: spans.map(({ size }, at) => `${offsets[at]} >>> 0 < ${loop.bind(size)}`).join(" && ") || "true",
    place: spans.reduce((slot, { size }, at) => `(Math.imul(${slot}, ${loop.bind(size)}) + ${offsets[at]} | 0)`, "0"),
  };
}

function rowLoop(loop: LoopBuilder, body: string, rows: number): (start: number, end: number) => void {
  return loop.compile(`function (start, end) { for (let row = start; row < end; row++) { ${body} } }`, rows);
}

/** The listed rows of a key column, as a `KeyTable` holds them. */
export const copyKeysKernel = defineKernel(
  import.meta.url,
  function copyKeys({ column, rows }: { column: Column; rows: Uint32Array }): Column {
    return writeRows(column, rows, allocateColumn(column.type, rows.length), 0, rows.length);
  },
);

/** A table with room for the `count` keys, which `insertKeysKernel` then puts in. */
export const layOutKeysKernel = defineKernel(
  import.meta.url,
  function layOutKeys({ keys, count }: { keys: readonly Column[]; count: number }): KeyTable {
    const loop = new LoopBuilder();
    const words = ownWords(loop, keys);
    const [least, most] = [2 ** 31 - 1, -(2 ** 31)].map((bound) => new Int32Array(words.length).fill(bound));
    const widen = (
      at: number,
    ): string => `if (word${at} < ${loop.bind(least)}[${at}]) ${loop.bind(least)}[${at}] = word${at};
      if (word${at} > ${loop.bind(most)}[${at}]) ${loop.bind(most)}[${at}] = word${at};`;
    inBlocks(rowLoop(loop, `${declareWords(words)}\n${words.map((_, at) => widen(at)).join("\n")}`, count), 0, count);
    const spans = words.map((_, at) => ({ least: least[at], size: Math.max(0, most[at] - least[at] + 1) }));
    const slots = spans.reduce((product, span) => product * span.size, 1);
    if (slots <= Math.min(2 ** 31, count * ENTRIES_PER_KEY + SMALL_TABLE))
      return { keys, spans, bits: 0, entries: allocate(Int32Array, slots) };
    const bits = Math.ceil(Math.log2(count * 2 + 2));
    return { keys, spans: undefined, bits, entries: allocate(Int32Array, 2 ** bits * (words.length + 1)) };
  },
);

export const insertKeysKernel = defineKernel(
  import.meta.url,
  function insertKeys({ table, backlog }: { table: KeyTable; backlog: Backlog }): void {
    const loop = new LoopBuilder();
    const words = ownWords(loop, table.keys);
    const [entries, width] = [loop.bind(table.entries), words.length + 1];
    // The keys are distinct, so threads need only agree on who has a place.
    const insert = table.spans
      ? `${entries}[${directSource(loop, table.spans).place}] = row + 1;`
      : `${hashSource(loop, words.length, table.bits)}
        while (Atomics.compareExchange(${entries}, place * ${width}, 0, row + 1) !== 0)
          place = (place + 1) & ${loop.bind(2 ** table.bits - 1)};
        ${words.map((_, at) => `${entries}[place * ${width} + ${at + 1}] = word${at};`).join("\n")}`;
    inTakenBlocks(rowLoop(loop, `${declareWords(words)}\n${insert}`, backlog.size / backlog.tasks), backlog);
  },
);

/** Statements that set `number` to the entry of the words, or to 0. */
function searchSource(loop: LoopBuilder, { entries, spans, bits }: KeyTable, count: number): string {
  const table = loop.bind(entries);
  if (spans !== undefined) {
    const { isInside, place } = directSource(loop, spans);
    return `const number = ${isInside} ? ${table}[${place}] : 0;`;
  }
  const entry = (lane: number): string => `${table}[place * ${count + 1} + ${lane}]`;
  const differs = Array.from({ length: count }, (_, at) => `${entry(at + 1)} !== word${at}`);
  return `${hashSource(loop, count, bits)}
    let number = ${entry(0)};
    while (number !== 0 && (${differs.join(" || ")})) {
      place = (place + 1) & ${loop.bind(2 ** bits - 1)};
      number = ${entry(0)};
    }`;
}

interface Search {
  readonly backlog: Backlog;
  readonly table: KeyTable;
  readonly probes: readonly Probe[];
  /** Takes each row's key number, or `NO_ROW`. */
  readonly found: Uint32Array;
}

export const findKeysKernel = defineKernel(
  import.meta.url,
  function findKeys({ table, probes, found, backlog }: Search): void {
    const loop = new LoopBuilder();
    const words = probes.flatMap((probe, at) => probeWords(loop, table.keys[at], probe));
    // Where the right column has no nulls, no word tells a null from a zero.
    const unmatchable = probes.flatMap(({ column: { validity } }, at) =>
      validity !== null && table.keys[at].validity === null ? [`${loop.bind(validity)}[row] === 0`] : [],
    );
    const body = `if (${unmatchable.join(" || ") || "false"}) { ${loop.bind(found)}[row] = ${NO_ROW | 0}; continue; }
      ${declareWords(words)}
      ${searchSource(loop, table, words.length)}
      ${loop.bind(found)}[row] = number - 1;`;
    inTakenBlocks(rowLoop(loop, body, backlog.size / backlog.tasks), backlog);
  },
);
