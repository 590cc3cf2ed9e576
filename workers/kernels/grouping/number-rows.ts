/** Numbering keys where they are few enough for one table: each range of rows alone, and then the ranges together. */
import { allocate, sharedIds } from "../../columns/memory.js";
import { type Backlog, takeRanges } from "../backlog.js";
import { defineKernel, type RowRange } from "../kernel.js";
import { BLOCK_ROWS, inSteps, LoopBuilder, STOP } from "../loop-builder.js";
import { hashedWordsSource, isDigit, type KeyPart, slotCount, slotSource, wordSources } from "./key-parts.js";

const MOST_DIRECT_SLOTS = 1 << 22;
const FIRST_CAPACITY = 1 << 12;

interface Numbering extends RowRange {
  readonly parts: readonly KeyPart[];
  /** If given, the range is of places in this list of rows. */
  readonly rows?: Uint32Array;
  /** Takes each row's number, in first-seen order within the range. */
  readonly ids: Uint32Array;
  /** Gives up on hashing past this many keys. */
  readonly mostKeys: number;
}

/** Runs a loop around `findId`, which sets `id` to the key's number plus one, or calls for a new key with `$NEW`. */
function numberWith(
  loop: LoopBuilder,
  findId: string,
  { rows, ids, start, end }: Numbering,
  capacity: number,
): Uint32Array | null {
  const [firstRows, found] = [new Uint32Array(capacity), new Int32Array(1)];
  const newKey = `if (count === ${loop.bind(capacity)}) return ${STOP}; ${loop.bind(firstRows)}[count] = row; id = ++count;`;
  const step = loop.compile<(start: number, end: number) => number>(
    `function (start, end) {
      const stop = Math.min(end, start + ${BLOCK_ROWS});
      let count = ${loop.bind(found)}[0];
      for (let at = start; at < stop; at++) {
        const row = ${rows === undefined ? "at" : `${loop.bind(rows)}[at]`};
        let id = 0;
        ${findId.replace("$NEW", () => newKey)}
        ${loop.bind(ids)}[at] = id - 1;
      }
      ${loop.bind(found)}[0] = count;
      return stop;
    }`,
    end - start,
  );
  return inSteps(step, start, end) ? sharedIds(firstRows.subarray(0, found[0])) : null;
}

function numberByHash(task: Numbering, capacity: number): Uint32Array | null {
  const loop = new LoopBuilder();
  const words = wordSources(loop, task.parts);
  const places = 2 ** Math.ceil(Math.log2(capacity * 2 + 1));
  const table = loop.bind(new Int32Array(places * (words.length + 1)));
  const mask = loop.bind(places - 1);
  const findId = `${hashedWordsSource(words)}
    for (let place = hash & ${mask}; ; place = (place + 1) & ${mask}) {
      const entry = place * ${words.length + 1};
      id = ${table}[entry];
      if (id === 0) {
        $NEW
        ${table}[entry] = id;
        ${words.map((_, at) => `${table}[entry + ${at + 1}] = word${at};`).join(" ")}
        break;
      }
      if (${words.map((_, at) => `${table}[entry + ${at + 1}] === word${at}`).join(" && ")}) break;
    }`;
  return numberWith(loop, findId, task, capacity);
}

/** Numbers the keys of some rows. Gives the first row of each key, or null if there are too many. */
function numberRows(task: Numbering): Uint32Array | null {
  const { parts, start, end } = task;
  const rows = end - start;
  if (parts.every(isDigit) && slotCount(parts) <= Math.min(MOST_DIRECT_SLOTS, rows * 8 + 256)) {
    const loop = new LoopBuilder();
    const table = loop.bind(new Int32Array(slotCount(parts)));
    const findId = `const slot = ${slotSource(loop, parts)}; id = ${table}[slot]; if (id === 0) { $NEW ${table}[slot] = id; }`;
    return numberWith(loop, findId, task, Math.min(rows, slotCount(parts)));
  }
  // A table that is too small fills early, so starting again costs less than a loop that can grow it.
  const most = Math.min(rows, task.mostKeys);
  for (let capacity = FIRST_CAPACITY - 1; ; capacity = capacity * 32 + 31) {
    const firstRows = numberByHash(task, Math.min(capacity, most));
    if (firstRows !== null || capacity >= most) return firstRows;
  }
}

export const numberRowsKernel = defineKernel(import.meta.url, numberRows);

/** Numbers the keys of all ranges together. Gives their first rows, and for each range its numbers' new ones. */
export const mergeNumbersKernel = defineKernel(
  import.meta.url,
  function mergeNumbers({ parts, ranges }: { parts: readonly KeyPart[]; ranges: readonly Uint32Array[] }): {
    firstRows: Uint32Array;
    renumberings: Uint32Array[];
  } {
    const total = ranges.reduce((sum, range) => sum + range.length, 0);
    const [rows, ids] = [new Uint32Array(total), allocate(Uint32Array, total)];
    let start = 0;
    const renumberings = ranges.map((range) => {
      rows.set(range, start);
      start += range.length;
      return ids.subarray(start - range.length, start);
    });
    return {
      firstRows: numberRows({ parts, rows, ids, start: 0, end: total, mostKeys: total }) as Uint32Array,
      renumberings,
    };
  },
);

interface Renumbering {
  readonly ids: Uint32Array;
  /** End to end, each with the new numbers for its own. */
  readonly ranges: readonly (RowRange & { readonly numbers: Uint32Array })[];
  /** Of the rows from the first range's start. */
  readonly backlog: Backlog;
}

function replaceIds(ids: Uint32Array, numbers: Uint32Array, start: number, end: number): void {
  for (let at = start; at < end; at++) ids[at] = numbers[ids[at]];
}

export const renumberKernel = defineKernel(
  import.meta.url,
  function renumber({ ids, ranges, backlog }: Renumbering): void {
    const first = ranges[0].start;
    for (const taken of takeRanges(backlog)) {
      for (const { start, end, numbers } of ranges)
        replaceIds(ids, numbers, Math.max(start, first + taken.start), Math.min(end, first + taken.end));
    }
  },
);
