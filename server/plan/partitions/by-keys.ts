import { invalid, type TranseptError } from "../../../errors/transept-error.js";
import { type Field, INT64 } from "../../../workers/columns/types.js";
import { distinctKeys } from "../../engine/aggregates/aggregate.js";
import { Lazy } from "../../engine/lazy.js";
import { LiveTable } from "../../engine/live/live-table.js";
import { isPartitioning } from "../../engine/partitioning-columns.js";
import { CONSTITUENT_COLUMN } from "../../engine/partitions/constituent-column.js";
import { numberRows } from "../../engine/partitions/operations.js";
import { type Arrangement, Partitioned } from "../../engine/partitions/partitioned.js";
import type { Relation } from "../../engine/relation.js";
import { emptyTable } from "../../engine/rows/empty-table.js";
import { Scan } from "../../engine/scan.js";
import { namesOf } from "../../engine/schema.js";
import { Table } from "../../engine/table.js";
import { applyOperation } from "../apply.js";
import type { Planner } from "../step.js";
import { identityName, knownOuter, lookUp, pairsOf, reshape } from "./rewrites.js";

/** The identity of constituents that their keys do not tell apart. */
export const NUMBER: Field = { name: "__CONSTITUENT_NUMBER__", type: INT64 };

export interface KeyedPartitioning {
  readonly by: readonly string[];
  readonly dropKeys?: boolean;
  readonly constituentColumn?: string;
  /**
   * The outer table, where it is known by other means: a row for each distinct key, among them those of all the rows,
   * and any other columns. By default, the keys as the rows first show them.
   */
  readonly outer?: Relation;
  /** How the rows lie against a given outer table. */
  readonly arrangement?: Arrangement;
}

/** A table of just the `NUMBER` column, counting from 0. */
export async function numbers(count: number, { apply }: Planner): Promise<Table> {
  return (await apply(numberRows(NUMBER), [emptyTable(count)])) as Table;
}

function identityFor(by: readonly string[]): string[] {
  return by.length === 0 ? [NUMBER.name] : by.map((_, at) => identityName(at));
}

/** The relation with its identity columns. Without keys, there is at most one constituent. */
async function identified(relation: Relation, by: readonly string[], dropKeys: boolean, planner: Planner) {
  if (by.length === 0) return lookUp(relation, await numbers(1, planner), [], planner);
  return reshape(relation, { dropped: dropKeys ? by : [], copies: pairsOf(identityFor(by), by) }, planner);
}

async function firstSeenKeys(source: Relation, by: readonly string[], planner: Planner): Promise<Relation> {
  return identified(await planner.apply(distinctKeys(by), [source]), by, false, planner);
}

async function outerFor(source: Relation, { by, outer }: KeyedPartitioning, planner: Planner) {
  if (outer !== undefined) return knownOuter(await identified(outer, by, false, planner), planner);
  if (source instanceof LiveTable) return knownOuter(await firstSeenKeys(source, by, planner), planner);
  const { fields } = await firstSeenKeys(Table.empty(source.fields), by, planner);
  const later = new Lazy<Table | LiveTable>(async (engine) => {
    const apply: Planner["apply"] = (operation, inputs) => applyOperation(operation, inputs, engine);
    return (await firstSeenKeys(source, by, { engine, apply })) as Table;
  });
  return { outer: later, outerFields: fields };
}

/** A constituent for each distinct key. */
export async function partitionByKeys(source: Relation, how: KeyedPartitioning, planner: Planner) {
  const { by, dropKeys = false, constituentColumn = CONSTITUENT_COLUMN } = how;
  const outer = await outerFor(source, how, planner);
  return new Partitioned({
    ...outer,
    rows: await identified(source, by, dropKeys, planner),
    identity: identityFor(by),
    isIdentifiedByKeys: by.length > 0,
    arrangement: how.outer === undefined ? "firstSeen" : (how.arrangement ?? "any"),
    keyColumns: by,
    uniqueKeys: true,
    constituentColumn,
    changesPermitted: outer.outer.loaded instanceof LiveTable,
  });
}

export function nestingError(): TranseptError {
  return invalid("Constituents cannot be partitioned again. Partition the source by all the keys at once.");
}

export function requireKeptRows(source: Relation): void {
  if (source instanceof LiveTable && source.retention === "blink")
    throw invalid("A blink table's rows vanish, so it cannot be partitioned. Make it append-only or a ring first.");
}

/** A constituent for each `key=value` directory that the source was read from. No data is read to find them. */
export function partitionByDirectories(source: Relation, dropKeys: boolean, planner: Planner): Promise<Partitioned> {
  const by = namesOf(source.fields.filter(isPartitioning));
  if (by.length === 0)
    throw invalid("The table was not read from key=value directories. Read it as a table, and use partition_by.");
  const outer = source instanceof Scan ? source.partitionKeys() : undefined;
  return partitionByKeys(source, { by, dropKeys, outer, arrangement: "gathered" }, planner);
}
