/** From groups by rank to a column of results, for static and live tables alike. */
import { allocateColumn, type Column, NO_ROW } from "../columns/column.js";
import { gatherColumn } from "../columns/copy-rows.js";
import { allocate } from "../columns/memory.js";
import type { DataType } from "../columns/types.js";
import { concatColumns, writeRows } from "../columns/write-rows.js";
import { IdList } from "../live/id-list.js";
import { type Answer, type Output, type RankedGroup, SENTINEL_ROW } from "./definition.js";

/** The group for a row of the result, or null where that row is null whatever the aggregate. */
type GroupAt = (index: number) => RankedGroup | null;

/** A copy of the column with one value, given as a column of one row, in the listed rows. */
export function withValueAt(column: Column, rows: Uint32Array, value: Column): Column {
  return writeRows(value, new Uint32Array(rows.length), concatColumns([column]), rows, rows.length);
}

function answerRows(
  choose: (group: RankedGroup) => number,
  source: Column,
  sentinel: Column | undefined,
  count: number,
  groupAt: GroupAt,
): Column {
  const rows = new Uint32Array(count);
  const several = new IdList();
  for (let index = 0; index < count; index++) {
    const group = groupAt(index);
    const row = group === null ? NO_ROW : choose(group);
    if (row === SENTINEL_ROW) several.push(index);
    rows[index] = row === SENTINEL_ROW ? NO_ROW : row;
  }
  const gathered = gatherColumn(source, rows);
  return sentinel === undefined ? gathered : withValueAt(gathered, several.toArray(), sentinel);
}

function answerNumbers(
  compute: (group: RankedGroup) => number | null,
  type: DataType,
  count: number,
  groupAt: GroupAt,
): Column {
  const result = allocateColumn(type, count, { nullable: true });
  for (let index = 0; index < count; index++) {
    const group = groupAt(index);
    const value = group && compute(group);
    if (value === null) continue;
    (result.validity as Uint8Array)[index] = 1;
    result.values[index] = type.kind === "int64" ? BigInt(value) : value;
  }
  return result;
}

function answerLists(
  ranksOf: (group: RankedGroup) => readonly [number, number] | null,
  source: Column,
  type: DataType,
  count: number,
  groupAt: GroupAt,
): Column {
  const [codes, validity, offsets] = [
    allocate(Int32Array, count),
    allocate(Uint8Array, count),
    allocate(Uint32Array, count + 1),
  ];
  const rows = new IdList(count);
  for (let index = 0; index < count; index++) {
    const group = groupAt(index);
    const ranks = group && ranksOf(group);
    if (group !== null && ranks !== null) {
      validity[index] = 1;
      for (let rank = ranks[0]; rank < ranks[1]; rank++) rows.push(group.rowAt(rank));
    }
    codes[index] = index;
    offsets[index + 1] = rows.length;
  }
  const items = gatherColumn(source, rows.toArray());
  return { type, length: count, values: codes, validity, dictionary: { kind: "list", size: count, offsets, items } };
}

/** The answers of `count` groups, whose rows are rows of `source`. */
export function answerGroups(
  answer: Answer,
  { type, spec }: Output,
  source: Column,
  count: number,
  groupAt: GroupAt,
): Column {
  if ("row" in answer) return answerRows(answer.row, source, spec.sentinel, count, groupAt);
  if ("ranks" in answer) return answerLists(answer.ranks, source, type, count, groupAt);
  return answerNumbers((group) => answer.number(group, source), type, count, groupAt);
}
