/** Finding a partitioned table's keys, and the constituent that some of them stand for. */
import { DataType } from "apache-arrow";
import { TranseptError } from "../../../errors/transept-error.js";
import type { PartitionedTable } from "../../partitioned/partitioned-table.js";
import { cellText } from "../../rows/cell-text.js";
import type { Value } from "../../rows/objects.js";
import type { Table } from "../../table.js";
import type { Scalar } from "../../values.js";
import type { Constituent } from "../state/view.js";
import type { Column } from "./columns.js";
import { describe, type Query } from "./query.js";
import { rowsOf } from "./rows.js";
import type { Scope } from "./use-task.js";

export const MOST_CHOICES = 1000;

export interface Partitions {
  readonly whole: PartitionedTable;
  /** A row for each constituent: its keys, and any aggregates. */
  readonly outer: Query;
  readonly keys: readonly Column[];
  /** Otherwise a constituent is known by its position. */
  readonly isKeyed: boolean;
}

export interface Choice {
  readonly constituent: Constituent;
  readonly label: string;
}

export async function openPartitions(whole: PartitionedTable, scope: Scope): Promise<Partitions> {
  const [names, areUnique, hidden] = await Promise.all([
    whole.keyColumns(scope),
    whole.uniqueKeys(scope),
    whole.constituentColumn(scope),
  ]);
  const table = scope.own(whole.table);
  const outer = await describe(names.length === 0 ? table : scope.own(table.dropColumns(hidden)), scope);
  const keys = names.flatMap((name) => outer.columns.filter((column) => column.name === name));
  return { whole, outer, keys, isKeyed: areUnique && keys.length > 0 };
}

export function keyTexts(values: readonly Value[], keys: readonly Column[]): (string | null)[] {
  return values.map((value, at) => (value === null ? null : cellText(value, keys[at].type)));
}

export function labelOfConstituent(constituent: Constituent): string {
  return typeof constituent === "number"
    ? `#${constituent + 1}`
    : constituent.map((text) => text ?? "(null)").join(" · ");
}

/** Gives a reader of the first constituents. */
export function choicesOf({ outer, keys, isKeyed }: Partitions, scope: Scope): () => Promise<Choice[]> {
  const first = scope.own(outer.table.head(MOST_CHOICES));
  const positions = keys.map((key) => outer.columns.indexOf(key));
  return async () =>
    rowsOf(await first.toArrow(scope)).map((row, position) => {
      const texts = keyTexts(
        positions.map((at) => row[at]),
        keys,
      );
      if (isKeyed) return { constituent: texts, label: labelOfConstituent(texts) };
      return { constituent: position, label: `${labelOfConstituent(position)} ${labelOfConstituent(texts)}`.trim() };
    });
}

/** The server reads dates, times and decimals from their text. */
export function keyValues(texts: readonly (string | null)[], keys: readonly Column[]): Scalar[] {
  return texts.map((text, at) => {
    const type = keys[at]?.type;
    if (text === null) return null;
    if ((DataType.isInt(type) || DataType.isDuration(type)) && /^-?\d+$/.test(text)) return BigInt(text);
    if (DataType.isFloat(type)) return Number(text);
    return DataType.isBool(type) ? text === "true" : text;
  });
}

export async function openConstituent({ whole, keys }: Partitions, which: Constituent, scope: Scope): Promise<Table> {
  const table =
    typeof which === "number"
      ? (await whole.constituentTables(scope))[which]
      : await whole.getConstituent(keyValues(which, keys), scope);
  if (table) return scope.own(table);
  throw new TranseptError("NOT_FOUND", `There is no constituent ${labelOfConstituent(which)}. Choose another.`);
}
