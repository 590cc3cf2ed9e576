/** Making a partitioned table of tables that are already there. */
import { listNames } from "../../../errors/suggest.js";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import type { FromPartitionedTable } from "../../../proto/gen/transept/v1/partitioned_pb.js";
import { type Field, sameType, typeName } from "../../../workers/columns/types.js";
import { LiveTable } from "../../engine/live/live-table.js";
import { CONSTITUENT_COLUMN, constituentsOf } from "../../engine/partitions/constituent-column.js";
import { numberRows, withFixedRows } from "../../engine/partitions/operations.js";
import { Partitioned } from "../../engine/partitions/partitioned.js";
import { countRows, type Relation } from "../../engine/relation.js";
import { fieldIndex, hasField, namesOf } from "../../engine/schema.js";
import { definedFields } from "../definition.js";
import type { Planner } from "../step.js";
import { mergeRelations } from "../steps/rows.js";
import { NUMBER, numbers } from "./by-keys.js";
import {
  guarded,
  identityName,
  joinOn,
  knownOuter,
  lookUp,
  outerOf,
  pairsOf,
  project,
  repeatsOf,
  reshape,
} from "./rewrites.js";

/** Refuses other names or types than those expected, in whatever order. `what` starts the message. */
function requireColumns(fields: readonly Field[], expected: readonly Field[], what: string): void {
  const remedy = "Every constituent needs the same columns.";
  const extra = fields.find(({ name }) => !hasField(expected, name));
  if (extra !== undefined)
    throw invalid(
      `${what} has a column ${JSON.stringify(extra.name)}, besides ${listNames(namesOf(expected))}. ${remedy}`,
    );
  for (const { name, type } of expected) {
    if (!hasField(fields, name)) throw invalid(`${what} has no column ${JSON.stringify(name)}. ${remedy}`);
    const actual = fields[fieldIndex(fields, name)].type;
    if (!sameType(actual, type))
      throw invalid(`${what} has ${JSON.stringify(name)} as ${typeName(actual)}, not ${typeName(type)}. ${remedy}`);
  }
}

export const NUMBERED = { identity: [NUMBER.name], isIdentifiedByKeys: false } as const;

/** `defined` has the columns that each must have, or is empty. */
export async function fromConstituents(tables: readonly Relation[], defined: readonly Field[], planner: Planner) {
  const outer = await numbers(tables.length, planner);
  const numbered: Relation[] = [];
  for (const [at, table] of tables.entries()) {
    requireColumns(table.fields, defined.length > 0 ? defined : tables[0].fields, `Constituent ${at + 1}`);
    numbered.push(await lookUp(table, outer.slice(at, at + 1), [], planner));
  }
  return new Partitioned({
    ...(await knownOuter(outer, planner)),
    ...NUMBERED,
    rows: await mergeRelations(numbered, planner),
    arrangement: "gathered",
    keyColumns: [],
    uniqueKeys: false,
    constituentColumn: CONSTITUENT_COLUMN,
    changesPermitted: false,
  });
}

/**
 * Gives each row of `outer`, whose `through` columns hold the identity of one of the source's constituents, those
 * rows under its own number. So several may have the same constituent.
 */
export async function renumberedRows(
  source: Partitioned,
  outer: Relation,
  through: readonly string[],
  planner: Planner,
) {
  const { rows, identity } = source.parts;
  const fresh = `__NEW${NUMBER.name}`;
  const links = await project(outer, pairsOf([...identity, fresh], [...through, NUMBER.name]), planner);
  const joined = await joinOn(rows, links, identity, planner);
  return reshape(joined, { dropped: [...identity, fresh], copies: pairsOf([NUMBER.name], [fresh]) }, planner);
}

/** What the options say or, where there are none, what the table implies. */
async function describeOuter(table: Relation, op: FromPartitionedTable, { engine }: Planner) {
  const { keyCols, uniqueKeys, constituentColumn, constituentChangesPermitted: changesPermitted } = op;
  const defined = op.constituentTableColumns.length > 0 ? definedFields(op.constituentTableColumns) : undefined;
  const given = { keyColumns: keyCols?.names, uniqueKeys, constituentColumn, changesPermitted, defined };
  const missing = Object.values(given).filter((option) => option === undefined).length;
  if (missing === 0) return given as { [Name in keyof typeof given]: NonNullable<(typeof given)[Name]> };
  if (missing < Object.keys(given).length) {
    throw invalid(
      "Give all or none of the key columns, whether they are unique, the constituent column, the constituents' " +
        "columns, and whether constituents may change.",
    );
  }
  const candidates = namesOf(table.fields.filter(constituentsOf));
  if (candidates.length !== 1) {
    throw invalid(
      `The table has ${candidates.length} columns of constituents, and needs one. Start from a partitioned table's ` +
        "outer table or a partition aggregate, and with several, name the one to use.",
    );
  }
  if ((await countRows(table, engine)) === 0)
    throw invalid("The table has no rows. Describe the partitioned table with the options, or give it a constituent.");
  const keyColumns = namesOf(table.fields).filter((name) => name !== candidates[0]);
  return { keyColumns, uniqueKeys: false, constituentColumn: candidates[0], changesPermitted: true, defined };
}

function sourceOf({ fields }: Relation, column: string): Partitioned {
  const source = constituentsOf(fields[fieldIndex(fields, column)]);
  if (source === undefined) {
    throw invalid(
      `The column ${JSON.stringify(column)} does not hold constituents. Use that of a partitioned table's outer ` +
        "table or of a partition aggregate, as this server made it.",
    );
  }
  if (source.members.some((member) => member instanceof LiveTable && member.isReleased)) {
    throw new TranseptError(
      "FAILED_PRECONDITION",
      `The live constituents in ${JSON.stringify(column)} have been closed. Keep their partitioned table open.`,
    );
  }
  return source;
}

/** A constituent for each row of a table that has a column of them. */
export async function fromOuterTable(table: Relation, op: FromPartitionedTable, planner: Planner) {
  const { defined, ...described } = await describeOuter(table, op, planner);
  const { keyColumns, uniqueKeys, constituentColumn, changesPermitted } = described;
  const source = sourceOf(table, constituentColumn);
  if (defined !== undefined) requireColumns(source.fields, defined, "Each constituent");
  if (keyColumns.includes(constituentColumn))
    throw invalid(`${JSON.stringify(constituentColumn)} holds the constituents, so it cannot be a key as well.`);
  for (const name of keyColumns) fieldIndex(table.fields, name);

  let checked = table;
  if (uniqueKeys) {
    const repeats = await repeatsOf(table, keyColumns, planner);
    const errorFor = (key: string) => invalid(`The keys were declared unique, and several rows have ${key}.`);
    checked = await guarded(checked, repeats, keyColumns, errorFor, planner);
  }
  if (!changesPermitted) {
    const error = invalid("The constituents changed, and were declared not to. Permit constituent changes.");
    checked = await planner.apply(withFixedRows(error), [checked]);
  }
  const outer = await planner.apply(numberRows(NUMBER), [checked]);
  const { identity, constituentColumn: sourceColumn } = source.parts;
  const through = identity.map((_, at) => `__OLD${identityName(at)}`);
  const identities = pairsOf([constituentColumn, ...through], [sourceColumn, ...identity]);
  const known = await project(await outerOf(source, planner), identities, planner);
  const links = await joinOn(outer, known, [constituentColumn], planner);
  return new Partitioned({
    ...(await knownOuter(await reshape(outer, { dropped: [constituentColumn] }, planner), planner)),
    ...NUMBERED,
    ...described,
    rows: await renumberedRows(source, links, through, planner),
    arrangement: "any",
    changesPermitted: changesPermitted && outer instanceof LiveTable,
  });
}
