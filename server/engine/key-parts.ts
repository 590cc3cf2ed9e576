/** Chooses how generated loops read a key column, from statistics that are worked out once for each column. */
import {
  bytesPerRow,
  type Column,
  lanesOf,
  type NumberValues,
  sliceColumn,
  wordsOf,
} from "../../workers/columns/column.js";
import { isFloat } from "../../workers/columns/types.js";
import { type IntegerRange, integerRangeKernel } from "../../workers/kernels/grouping/integer-range.js";
import type { Digit, KeyPart } from "../../workers/kernels/grouping/key-parts.js";
import { concatKernel } from "../../workers/kernels/move-rows.js";
import type { Context } from "./context.js";

const MOST_DIGIT_SIZE = 2n ** 31n - 2n;

const ranges = new WeakMap<Column, IntegerRange>();
const recodings = new WeakMap<Column, Column>();

/** The least and the greatest value of a static column that is stored as integers. Without values, both are 0. */
export async function integerRange(column: Column, context: Context): Promise<IntegerRange> {
  let range = ranges.get(column);
  if (range === undefined) {
    const slices = context.split(column.length).map(({ start, end }) => sliceColumn(column, start, end));
    const found = (await context.runAll(integerRangeKernel, slices, column.length)).filter((each) => each !== null);
    range = found.reduce(
      (a, b) => ({
        least: a.least < b.least ? a.least : b.least,
        greatest: a.greatest > b.greatest ? a.greatest : b.greatest,
      }),
      found[0] ?? { least: 0n, greatest: 0n },
    );
    ranges.set(column, range);
  }
  return range;
}

async function stringDigit(column: Column, context: Context): Promise<Digit> {
  const isUnique = column.dictionary?.kind === "bytes" && column.dictionary.unique;
  const recoded = isUnique
    ? column
    : (recodings.get(column) ?? (await context.run(concatKernel, [column], column.length)));
  if (!isUnique) recodings.set(column, recoded);
  const { values, validity, dictionary } = recoded;
  return {
    values: values as Int32Array,
    stride: 1,
    base: 0,
    size: Math.max(1, (dictionary?.size ?? 0) + Number(validity !== null)),
    validity,
  };
}

/** The column may be of any type but a nested one. */
export async function keyPart(column: Column, context: Context): Promise<KeyPart> {
  const { type, validity } = column;
  if (column.dictionary !== null) return stringDigit(column, context);
  if (isFloat(type) || lanesOf(type) > 1) return column;
  const { least, greatest } = await integerRange(column, context);
  if (greatest - least >= MOST_DIGIT_SIZE) return column;
  // Within so narrow a range, the low words alone give the distance from the least value.
  const isNarrow = bytesPerRow(type) < 4;
  return {
    values: isNarrow ? (column.values as NumberValues) : wordsOf(column),
    stride: isNarrow ? 1 : bytesPerRow(type) / 4,
    base: Number(BigInt.asIntN(32, least)),
    size: Number(greatest - least) + 1 + Number(validity !== null),
    validity,
  };
}

/** A column that is there twice, as a partitioned table's key often is, adds nothing the second time. */
export function keyParts(columns: readonly Column[], context: Context): Promise<KeyPart[]> {
  return Promise.all([...new Set(columns)].map((column) => keyPart(column, context)));
}
