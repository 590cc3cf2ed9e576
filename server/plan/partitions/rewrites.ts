/** The ordinary operations that partitioned tables are written in. */

import { invalid, type TranseptError } from "../../../errors/transept-error.js";
import type { Column } from "../../../workers/columns/column.js";
import type { Condition } from "../../../workers/kernels/conditions.js";
import { describeKey } from "../../engine/joins/describe-key.js";
import { NATURAL_RULES, naturalJoin } from "../../engine/joins/lookup-join.js";
import { pairJoin } from "../../engine/joins/pair-join.js";
import { whereIn } from "../../engine/joins/where-in.js";
import { Lazy } from "../../engine/lazy.js";
import { LiveTable } from "../../engine/live/live-table.js";
import { unlessAny } from "../../engine/partitions/operations.js";
import type { Partitioned, PartitionedParts } from "../../engine/partitions/partitioned.js";
import { type Relation, toTable } from "../../engine/relation.js";
import { everyColumn, pickColumns } from "../../engine/rows/columns.js";
import { slice } from "../../engine/rows/slice.js";
import { Scan } from "../../engine/scan.js";
import { fieldIndex, hasField, type NamePair, namesOf } from "../../engine/schema.js";
import { Table } from "../../engine/table.js";
import { portable, stepLink } from "../cluster/links.js";
import type { Planner } from "../step.js";

export const identityName = (position: number): string => `__CONSTITUENT_${position}__`;

/** Just these columns, some perhaps under other names. */
export function project(relation: Relation, columns: readonly (string | NamePair)[], { apply }: Planner) {
  const pairs = columns.map((column) => (typeof column === "string" ? { input: column, output: column } : column));
  const operation = pickColumns((fields) =>
    pairs.map(({ input, output }) => {
      const from = fieldIndex(fields, input);
      return { from, field: { ...fields[from], name: output } };
    }),
  );
  return apply(operation, [relation]);
}

/** All but the `dropped` columns, and then second references to some, which cost nothing. */
export function reshape(
  relation: Relation,
  { dropped = [], copies = [] }: { readonly dropped?: readonly string[]; readonly copies?: readonly NamePair[] },
  { apply }: Planner,
): Promise<Relation> {
  const operation = pickColumns((fields) => {
    const kept = everyColumn(fields).filter(({ field }) => !dropped.includes(field.name));
    const copied = copies.map(({ input, output }) => {
      if (hasField(fields, output) && !dropped.includes(output))
        throw invalid(`A partitioned table keeps the name ${JSON.stringify(output)} for itself. Rename that column.`);
      const from = fieldIndex(fields, input);
      return { from, field: { ...fields[from], name: output } };
    });
    return [...kept, ...copied];
  });
  return apply(operation, [relation]);
}

export function pairsOf(outputs: readonly string[], inputs: readonly string[]): NamePair[] {
  return outputs.map((output, at) => ({ output, input: inputs[at] }));
}

/** A row for each two that agree in the `shared` columns, with the columns of both. */
export function joinOn(left: Relation, right: Relation, shared: readonly string[], { apply }: Planner) {
  const link = stepLink({ op: { case: "join", value: {} } }, shared);
  return apply(portable(pairJoin({ on: [], joins: [], within: shared }, false), link), [left, right]);
}

/** The left rows, with the other columns of the one right row that agrees in the `shared` columns. */
export function lookUp(left: Relation, right: Relation, shared: readonly string[], { apply }: Planner) {
  const operation = naturalJoin({ on: [], joins: [], within: shared }, NATURAL_RULES.ERROR_ON_DUPLICATE);
  return apply(portable(operation, stepLink({ op: { case: "naturalJoin", value: {} } }, shared)), [left, right]);
}

/** The rows that agree with some row of `wanted` in the `shared` columns. A scan skips the parts that cannot. */
export async function keepMatching(rows: Relation, wanted: Relation, shared: readonly string[], planner: Planner) {
  const link = stepLink({ op: { case: "whereIn", value: { cols: [...shared] } } });
  const operation = portable(whereIn({ on: [], within: shared }, false), link);
  if (!(rows instanceof Scan && wanted instanceof Table)) return planner.apply(operation, [rows, wanted]);
  const columns = await wanted.load(planner.engine, shared);
  const of = shared.map((column, at): Condition => ({ test: "in", column, values: columns[at] }));
  return planner.apply(portable({ ...operation, conditionOn: () => ({ test: "and", of }) }, link), [rows, wanted]);
}

/** The rows that agree with no row of `others` in the `shared` columns. */
export function keepUnmatched(rows: Relation, others: Relation, shared: readonly string[], { apply }: Planner) {
  return apply(whereIn({ on: [], within: shared }, true), [rows, others]);
}

/** The rows whose keys an earlier row has. */
export function repeatsOf(relation: Relation, keys: readonly string[], { apply }: Planner): Promise<Relation> {
  return apply(slice({ by: "position", start: 1, stop: Number.POSITIVE_INFINITY }, keys), [relation]);
}

/** The subject, failing now or later if there are offenders. `errorFor` gets the first one's `columns` as text. */
export async function guarded(
  subject: Relation,
  offenders: Relation,
  columns: readonly (string | NamePair)[],
  errorFor: (key: string) => TranseptError,
  planner: Planner,
): Promise<Relation> {
  const keys = await project(offenders, columns, planner);
  const describe = (values: readonly Column[], row: number): string =>
    values.length === 0 ? "no keys" : describeKey(namesOf(keys.fields), values, row);
  return planner.apply(
    unlessAny((values, row) => errorFor(describe(values, row))),
    [subject, keys],
  );
}

/** An outer table that has been computed. */
export async function knownOuter(
  outer: Relation,
  { engine }: Planner,
): Promise<Pick<PartitionedParts, "outer" | "outerFields">> {
  const inMemory = outer instanceof LiveTable ? outer : await toTable(outer, engine);
  return { outer: new Lazy<Table | LiveTable>(inMemory), outerFields: outer.fields };
}

export function outerOf({ parts }: Partitioned, { engine }: Planner): Promise<Table | LiveTable> {
  return parts.outer.load(engine);
}

/** The outer table's identity columns alone. */
export async function identitiesOf(table: Partitioned, planner: Planner): Promise<Relation> {
  return project(await outerOf(table, planner), table.parts.identity, planner);
}

/** The partitioned table with just the constituents of `outer`, which is some of its own outer table. */
export async function restricted(table: Partitioned, outer: Relation, planner: Planner): Promise<Partitioned> {
  const { rows, identity, changesPermitted } = table.parts;
  const old = await outerOf(table, planner);
  const hasAll = outer instanceof Table && old instanceof Table && outer.size === old.size;
  return table.with({
    ...(await knownOuter(outer, planner)),
    rows: hasAll ? rows : await keepMatching(rows, outer, identity, planner),
    changesPermitted: changesPermitted || outer instanceof LiveTable,
  });
}
