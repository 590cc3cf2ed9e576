import type { Metadata } from "../../workers/columns/types.js";
import { compact } from "./compaction.js";
import type { Context } from "./context.js";
import { Lazy } from "./lazy.js";
import { LiveTable } from "./live/live-table.js";
import { Partitioned } from "./partitions/partitioned.js";
import { Scan } from "./scan.js";
import { Table } from "./table.js";

/** An ordinary table, of whichever kind. */
export type Relation = Table | LiveTable | Scan;

/** Whatever a step of a plan can give, and a name can stand for. */
export type AnyRelation = Relation | Partitioned;

export function liveTablesOf(relation: AnyRelation): LiveTable[] {
  return (relation instanceof Partitioned ? relation.members : [relation]).filter((each) => each instanceof LiveTable);
}

/** Keeps a relation alive until `release`. Only live ones need it: the rest are left to the garbage collector. */
export function retain<Kept extends AnyRelation>(relation: Kept): Kept {
  for (const table of liveTablesOf(relation)) table.retain();
  return relation;
}

export function release(relation: AnyRelation): void {
  for (const table of liveTablesOf(relation)) table.release();
}

export function isLive(relation: AnyRelation): boolean {
  return liveTablesOf(relation).length > 0;
}

/** The name of a client's function that the relation goes on calling. */
export function clientFunctionOf(relation: AnyRelation): string | undefined {
  return liveTablesOf(relation).find((table) => table.clientFunction !== undefined)?.clientFunction;
}

/** The relation itself or, of a partitioned table, the rows of all its constituents. */
export function rowsOf(relation: AnyRelation): Relation {
  return relation instanceof Partitioned ? relation.parts.rows : relation;
}

/** What a static table's rows take in memory, some of which other tables may share. */
export function loadedBytes(relation: AnyRelation): number {
  const rows = rowsOf(relation);
  return rows instanceof Table
    ? rows.columns.reduce((sum, { loaded }) => sum + (loaded?.values.byteLength ?? 0), 0)
    : 0;
}

/** The relation's rows as they are now. */
export async function toTable(relation: Relation, context: Context): Promise<Table> {
  if (relation instanceof LiveTable) return relation.snapshot(context);
  return relation instanceof Scan ? relation.toTable(context) : relation;
}

/** The relation's rows in order, as one table or several with their columns in memory. There is at least one. */
export async function* loadedParts(relation: Relation, context: Context): AsyncGenerator<Table> {
  const loaded = async (table: Table): Promise<Table> => {
    await table.load(context);
    return table;
  };
  if (relation instanceof Scan && relation.parts.length > 0) yield* relation.each(context, loaded);
  else yield await loaded(await toTable(relation, context));
}

export async function countRows(relation: Relation, context: Context): Promise<number> {
  if (relation instanceof Table) return relation.size;
  if (relation instanceof LiveTable) {
    return relation.between(async () => {
      relation.throwIfFailed();
      return relation.size;
    });
  }
  return relation.count(context);
}

/** The relation as a name keeps it: computed, so that its errors show now. A scan stays on disk. */
export async function computed<Kept extends AnyRelation>(relation: Kept, context: Context): Promise<Kept> {
  if (relation instanceof Partitioned) {
    await relation.parts.outer.load(context);
    for (const member of relation.members) await computed(member, context);
  }
  if (relation instanceof Table) await compact(relation, context);
  return relation;
}

/** Arrow's metadata of the whole table, which only a table as it was loaded has. */
export function metadataOf(relation: AnyRelation): Metadata | undefined {
  return relation instanceof Table ? relation.metadata : undefined;
}

/** A static relation's columns without its rows, on which to try a step. */
export function withoutRows(relation: AnyRelation): AnyRelation {
  if (isLive(relation)) return relation;
  if (relation instanceof Scan) return relation.withoutRows();
  if (!(relation instanceof Partitioned)) return Table.empty(relation.fields, metadataOf(relation));
  const { rows, outerFields } = relation.parts;
  return relation.with({
    rows: rows instanceof Scan ? rows.withoutRows() : Table.empty(rows.fields),
    outer: new Lazy<Table | LiveTable>(Table.empty(outerFields)),
  });
}
