/** For a live aggregation's picks and ranked aggregates: each group's rows, kept in the order that they ask about. */
import { answerGroups } from "../../aggregates/answers.js";
import type { Answer, Output, Pick, Ranked, RankedGroup } from "../../aggregates/definition.js";
import { definitionOf } from "../../aggregates/registry.js";
import { orderingInputs } from "../../aggregates/states/best-row.js";
import { type Column, isNanAt, isNullAt, NO_ROW } from "../../columns/column.js";
import { type Comparator, inTurn, valueComparator } from "../../columns/compare.js";
import { allocate, withCapacity } from "../../columns/memory.js";
import {
  countLeading,
  createForest,
  type Forest,
  idAtRank,
  insertId,
  nextId,
  previousId,
  removeId,
  treeSize,
} from "../forest.js";
import type { IdList } from "../id-list.js";

interface RankingPlan {
  /** The inputs that order the rows. */
  readonly by: readonly number[];
  /** Whether the table's order settles ties. Where only values are read, it need not. */
  readonly byPosition: boolean;
  readonly countsDistinct: boolean;
  /** Where no row is ever taken out, a row that has lost to another, or repeats its value, is never needed again. */
  readonly keeps: "all" | "distinct" | { readonly by: Pick["by"]; readonly end: Pick["end"] };
}

export interface Ranking extends RankingPlan {
  /** The outputs that read it, by their positions. */
  readonly readers: number[];
  readonly forest: Forest;
  distinctCounts: Uint32Array;
}

function planFor(definition: Pick | Ranked, inputs: readonly number[], retracts: boolean): RankingPlan {
  if (definition.family === "pick") {
    const { by, end } = definition;
    return {
      by: orderingInputs(definition, inputs),
      byPosition: by !== "value",
      countsDistinct: false,
      keeps: retracts ? "all" : { by, end },
    };
  }
  const countsDistinct = definition.over === "distinctValues";
  const byPosition = definition.over === "rows";
  return {
    by: byPosition ? [] : inputs,
    byPosition,
    countsDistinct,
    keeps: countsDistinct && !retracts ? "distinct" : "all",
  };
}

/** One ranking for each order that the outputs need. */
export function createRankings(outputs: readonly Output[], retracts: boolean): Ranking[] {
  const rankings = new Map<string, Ranking>();
  for (const [position, { spec, inputs }] of outputs.entries()) {
    const definition = definitionOf(spec);
    if (definition.family === "summary") continue;
    const plan = planFor(definition, inputs, retracts);
    const key = JSON.stringify(plan);
    const ranking = rankings.get(key) ?? {
      ...plan,
      readers: [],
      forest: createForest(),
      distinctCounts: allocate(Uint32Array, 0),
    };
    ranking.readers.push(position);
    rankings.set(key, ranking);
  }
  return [...rankings.values()];
}

function hasEqualNeighbour(forest: Forest, row: number, compare: Comparator): boolean {
  const [before, after] = [previousId(forest, row), nextId(forest, row)];
  return (before !== NO_ROW && compare(before, row) === 0) || (after !== NO_ROW && compare(after, row) === 0);
}

/** `inputs` are the columns as they were when the rows were ranked. */
export function unrankRows(ranking: Ranking, inputs: readonly Column[], rows: Uint32Array, groups: Uint32Array): void {
  const compare = ranking.countsDistinct ? valueComparator(inputs[ranking.by[0]]) : undefined;
  for (let index = 0; index < rows.length; index++) {
    if (compare && !hasEqualNeighbour(ranking.forest, rows[index], compare)) ranking.distinctCounts[groups[index]]--;
    removeId(ranking.forest, groups[index], rows[index]);
  }
}

function pickedRow({ by, end }: { by: Pick["by"]; end: Pick["end"] }, group: RankedGroup): number {
  const start = by === "value" ? group.nulls() : 0;
  if (start === group.size) return NO_ROW;
  return group.rowAt(end === "last" || (by === "value" && group.nans() > 0) ? group.size - 1 : start);
}

/** Adds rows, and lists in `dropped` any that the ranking turns out not to need. */
export function rankRows(
  ranking: Ranking,
  inputs: readonly Column[],
  position: Comparator,
  rows: Uint32Array,
  groups: Uint32Array,
  dropped: IdList,
): void {
  const { forest, keeps, by } = ranking;
  const compare = inTurn([
    ...by.map((input) => valueComparator(inputs[input])),
    ...(ranking.byPosition ? [position] : []),
  ]);
  for (let index = 0; index < rows.length; index++) {
    const [row, group] = [rows[index], groups[index]];
    const holder = typeof keeps === "object" ? idAtRank(forest, group, 0) : NO_ROW;
    insertId(forest, group, row, compare);
    let loser = NO_ROW;
    if (ranking.countsDistinct) {
      if (ranking.distinctCounts.length <= group)
        ranking.distinctCounts = withCapacity(ranking.distinctCounts, group + 1);
      if (!hasEqualNeighbour(forest, row, compare)) ranking.distinctCounts[group]++;
      else if (keeps === "distinct") loser = row;
    } else if (typeof keeps === "object" && holder !== NO_ROW) {
      loser = pickedRow(keeps, everyRow(forest, group, inputs[by[0]])) === row ? holder : row;
    }
    if (loser === NO_ROW) continue;
    removeId(forest, group, loser);
    dropped.push(loser);
  }
}

/** `column` is what the rows are ordered by, and is read only for the nulls and the NaNs. */
function everyRow(forest: Forest, group: number, column: Column): RankedGroup {
  const size = treeSize(forest, group);
  let [lastRank, lastRow] = [Number.NaN, NO_ROW];
  return {
    size,
    nulls: () => (column.validity === null ? 0 : countLeading(forest, group, (row) => isNullAt(column, row))),
    nans: () => size - countLeading(forest, group, (row) => !isNanAt(column, row)),
    rowAt(rank) {
      lastRow = rank === lastRank + 1 ? nextId(forest, lastRow) : idAtRank(forest, group, rank);
      lastRank = rank;
      return lastRow;
    },
  };
}

function distinctValues(
  { forest, distinctCounts }: Ranking,
  group: number,
  column: Column,
  compare: Comparator,
): RankedGroup {
  const all = everyRow(forest, group, column);
  let [reached, row] = [0, idAtRank(forest, group, 0)];
  return {
    size: all.size === 0 ? 0 : distinctCounts[group],
    nulls: () => Math.min(1, all.nulls()),
    nans: () => Math.min(1, all.nans()),
    rowAt(rank) {
      for (; reached < rank; reached++)
        row = idAtRank(
          forest,
          group,
          countLeading(forest, group, (other) => compare(other, row) <= 0),
        );
      return row;
    },
  };
}

export function readRanking(ranking: Ranking, output: Output, inputs: readonly Column[], groups: Uint32Array): Column {
  const definition = definitionOf(output.spec) as Pick | Ranked;
  const source = inputs[output.inputs[0]];
  const answer: Answer =
    definition.family === "pick"
      ? { row: (group) => pickedRow(definition, group) }
      : definition.answer(output.spec, source.type);
  const compare = valueComparator(source);
  return answerGroups(answer, output, source, groups.length, (index) =>
    ranking.countsDistinct
      ? distinctValues(ranking, groups[index], source, compare)
      : everyRow(ranking.forest, groups[index], source),
  );
}
