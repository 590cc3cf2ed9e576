/**
 * Numbering keys where they are too many for the cache. Rows are dealt into partitions by hash, and each partition
 * finds its rows' leaders, a leader being the first row with a key. A key's number is then its leader's rank.
 */
import { defineKernel, type RowRange } from "../kernel.js";
import { inBlocks, LoopBuilder } from "../loop-builder.js";
import { hashedWordsSource, type KeyPart, wordSources } from "./key-parts.js";

/** A record is a row and then its key's words. */
export function recordWidth(parts: readonly KeyPart[]): number {
  return wordSources(new LoopBuilder(), parts).length + 1;
}

interface Deal extends RowRange {
  readonly parts: readonly KeyPart[];
  /** For each partition, whose number is a power of two, where this range's next record goes. */
  readonly cursors: Uint32Array;
  /** Without it, the cursors only count. */
  readonly records?: Int32Array;
}

export const dealKernel = defineKernel(
  import.meta.url,
  function deal({ parts, cursors, records, start, end }: Deal): void {
    const loop = new LoopBuilder();
    const words = wordSources(loop, parts);
    const fields = records === undefined ? [] : ["row", ...words.map((_, at) => `word${at}`)];
    const block = loop.compile<(start: number, end: number) => void>(
      `function (start, end) {
      for (let row = start; row < end; row++) {
        ${hashedWordsSource(words)}
        const record = ${loop.bind(cursors)}[hash >>> ${32 - Math.log2(cursors.length)}]++ * ${words.length + 1};
        ${fields.map((field, at) => `${loop.bind(records)}[record + ${at}] = ${field};`).join(" ")}
      }
    }`,
      end - start,
    );
    inBlocks(block, start, end);
  },
);

interface LeaderSearch {
  readonly records: Int32Array;
  readonly width: number;
  /** Where each of some partitions starts, and where the last one ends. */
  readonly cuts: Uint32Array;
  /** All zero at first. Takes the leader plus one, for each row that is not a leader itself. */
  readonly leaders: Uint32Array;
}

/** One key that fills a partition needs a small table, so the table starts at no more than this and grows. */
const FIRST_PLACES = 1 << 17;

export const findLeadersKernel = defineKernel(
  import.meta.url,
  function findLeaders({ records, width, cuts, leaders }: LeaderSearch): void {
    const loop = new LoopBuilder();
    const all = loop.bind(records);
    const words = Array.from({ length: width - 1 }, (_, at) => `${all}[record + ${at + 1}]`);
    const search = loop.compile<(start: number, end: number, table: Uint32Array) => boolean>(
      `function (start, end, table) {
      const mask = table.length - 1;
      let room = table.length >>> 1;
      for (let at = start; at < end; at++) {
        const record = at * ${width};
        ${hashedWordsSource(words)}
        for (let place = hash & mask; ; place = (place + 1) & mask) {
          if (table[place] === 0) {
            if (room-- === 0) return false;
            table[place] = at + 1;
            break;
          }
          const other = (table[place] - 1) * ${width};
          if (${words.map((_, at) => `${all}[other + ${at + 1}] === word${at}`).join(" && ")}) {
            ${loop.bind(leaders)}[${all}[record] >>> 0] = ${all}[other] + 1;
            break;
          }
        }
      }
      return true;
    }`,
      cuts[cuts.length - 1] - cuts[0],
    );
    let table = new Uint32Array(FIRST_PLACES);
    for (let partition = 0; partition + 1 < cuts.length; partition++) {
      while (!search(cuts[partition], cuts[partition + 1], table.fill(0))) table = new Uint32Array(table.length * 4);
    }
  },
);

export const clearKernel = defineKernel(import.meta.url, function clear(array: Uint32Array): void {
  array.fill(0);
});

export const countLeadersKernel = defineKernel(import.meta.url, function countLeaders(leaders: Uint32Array): number {
  let count = 0;
  for (let row = 0; row < leaders.length; row++) count += Number(leaders[row] === 0);
  return count;
});

interface Ranking extends RowRange {
  readonly leaders: Uint32Array;
  readonly ids: Uint32Array;
}

export const rankLeadersKernel = defineKernel(
  import.meta.url,
  function rankLeaders({
    leaders,
    ids,
    firstRows,
    firstId,
    start,
    end,
  }: Ranking & { firstRows: Uint32Array; firstId: number }): void {
    for (let row = start, id = firstId; row < end; row++) {
      if (leaders[row] !== 0) continue;
      firstRows[id] = row;
      ids[row] = id++;
    }
  },
);

export const followLeadersKernel = defineKernel(
  import.meta.url,
  function followLeaders({ leaders, ids, start, end }: Ranking): void {
    for (let row = start; row < end; row++) if (leaders[row] !== 0) ids[row] = ids[leaders[row] - 1];
  },
);
