/** A table with its columns known, and the steps that every pane has in common. */
import { readArrowTable } from "../../arrow.js";
import type { Table } from "../../table.js";
import { describeNode } from "../../table-calls.js";
import type { SortKey, Step } from "../state/view.js";
import { type Column, columnsOf } from "./columns.js";
import type { Scope } from "./use-task.js";

export interface Query {
  readonly table: Table;
  readonly columns: readonly Column[];
  readonly isLive: boolean;
}

export async function describe(table: Table, scope: Scope): Promise<Query> {
  const { schema, live } = await describeNode(table.node, scope);
  return { table, columns: columnsOf(readArrowTable([schema]).schema.fields), isLive: live };
}

/** A formula is computed only for the rows that are read. */
export async function withSteps(query: Query, steps: readonly Step[], scope: Scope): Promise<Query> {
  let { table } = query;
  for (const { kind, text } of steps) table = scope.own(kind === "where" ? table.where(text) : table.updateView(text));
  return steps.length === 0 ? query : describe(table, scope);
}

/** A key may outlive its column, as when a formula is deleted. */
export function keysPresent(keys: readonly SortKey[], { columns }: Query): SortKey[] {
  return keys.filter(({ column }) => columns.some(({ name }) => name === column));
}

export async function sorted(query: Query, wanted: readonly SortKey[], scope: Scope): Promise<Query> {
  const keys = keysPresent(wanted, query);
  if (keys.length === 0) return query;
  const order = keys.map(({ descends }) => (descends ? "DESCENDING" : "ASCENDING"));
  const by = keys.map(({ column }) => column);
  return { ...query, table: scope.own(query.table.sort(by, { order })) };
}

/** Choosing a column goes from ascending to descending to neither. */
export function nextSort(keys: readonly SortKey[], column: string, keepsOthers: boolean): SortKey[] {
  const kept = keys.filter((key) => keepsOthers || key.column === column);
  const earlier = kept.find((key) => key.column === column);
  if (earlier === undefined) return [...kept, { column, descends: false }];
  return kept.flatMap((key) => (key !== earlier ? [key] : key.descends ? [] : [{ column, descends: true }]));
}
