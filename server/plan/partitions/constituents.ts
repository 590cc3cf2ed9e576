/** Picking out one constituent. */
import { listNames } from "../../../errors/suggest.js";
import { invalid } from "../../../errors/transept-error.js";
import type { Constituent } from "../../../proto/gen/transept/v1/partitioned_pb.js";
import type { Value } from "../../../proto/gen/transept/v1/values_pb.js";
import { convertValue } from "../../../workers/aggregates/convert-value.js";
import { cellFromText } from "../../../workers/columns/cell-text.js";
import { columnFromCells, readCell } from "../../../workers/columns/cells.js";
import type { Column } from "../../../workers/columns/column.js";
import { type Field, isFloat, isInteger, typeName } from "../../../workers/columns/types.js";
import { describeKey } from "../../engine/joins/describe-key.js";
import type { Operation } from "../../engine/operation.js";
import { gatherConstituents } from "../../engine/partitions/operations.js";
import type { Partitioned } from "../../engine/partitions/partitioned.js";
import { type Relation, toTable } from "../../engine/relation.js";
import { fieldIndex } from "../../engine/schema.js";
import { Table } from "../../engine/table.js";
import type { Planner } from "../step.js";
import { valueAsColumn } from "../values.js";
import { guarded, identitiesOf, keepMatching, outerOf, pairsOf, project, repeatsOf, reshape } from "./rewrites.js";

/** Each remembers where the constituents' rows are, so a second lookup in a table costs only its own rows. */
const gatherers = new WeakMap<Table, Operation>();

/** A value in a key's type. Dates, times and decimals may come as text, which is how clients show them. */
function keyValue(value: Column, { name, type }: Field): Column {
  const given = readCell(value, 0);
  const takesText = !(isInteger(type) || isFloat(type) || type.kind === "bool");
  const parsed = typeof given === "string" && takesText ? cellFromText(given, type) : undefined;
  const converted = parsed === undefined ? convertValue(value, type) : columnFromCells(type, [parsed]);
  if (converted !== undefined) return converted;
  throw invalid(
    `${describeKey([name], [value], 0)} (${typeName(value.type)}) does not fit that key, which is ${typeName(type)}. ` +
      "Give a value of the key's type.",
  );
}

/** The values as one row of the key columns. */
async function keyRow({ parts }: Partitioned, values: readonly Value[], { engine }: Planner): Promise<Table> {
  const { keyColumns, outerFields } = parts;
  if (values.length !== keyColumns.length) {
    const keys = keyColumns.length === 0 ? "none" : `${keyColumns.length}: ${listNames(keyColumns)}`;
    throw invalid(`Got ${values.length} key values, and need one for each key column. The table has ${keys}.`);
  }
  const fields = keyColumns.map((name) => outerFields[fieldIndex(outerFields, name)]);
  const given = await Promise.all(values.map((value) => valueAsColumn(value, engine)));
  const columns = given.map((value, at) => keyValue(value, fields[at]));
  return new Table(fields, 1, columns);
}

/** The row of the outer table that has these keys, if there is one. */
export async function outerRowFor(table: Partitioned, values: readonly Value[], planner: Planner): Promise<Relation> {
  const { keyColumns } = table.parts;
  const key = await keyRow(table, values, planner);
  const found = await keepMatching(await outerOf(table, planner), key, keyColumns, planner);
  const errorFor = (text: string) => invalid(`Several constituents have ${text}. Pick one from constituent_tables.`);
  return guarded(found, await repeatsOf(found, [], planner), keyColumns, errorFor, planner);
}

async function identityOf(table: Partitioned, { keyValues, position }: Constituent, planner: Planner) {
  const { identity, keyColumns, isIdentifiedByKeys } = table.parts;
  if (position === undefined) {
    if (!isIdentifiedByKeys) return project(await outerRowFor(table, keyValues, planner), identity, planner);
    return project(await keyRow(table, keyValues, planner), pairsOf(identity, keyColumns), planner);
  }
  if (keyValues.length > 0) throw invalid("A constituent is named by its keys or by its position. Give one of them.");
  const all = await toTable(await identitiesOf(table, planner), planner.engine);
  return position < all.size ? all.slice(position, position + 1) : Table.empty(all.fields);
}

export async function constituentOf(table: Partitioned, which: Constituent, planner: Planner): Promise<Relation> {
  const { rows, identity } = table.parts;
  const wanted = await identityOf(table, which, planner);
  if (!(rows instanceof Table))
    return reshape(await keepMatching(rows, wanted, identity, planner), { dropped: identity }, planner);
  const gatherer = gatherers.get(rows) ?? gatherConstituents(identity);
  gatherers.set(rows, gatherer);
  return reshape(await planner.apply(gatherer, [wanted, rows]), { dropped: identity }, planner);
}
