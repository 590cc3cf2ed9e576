/** Live tables that clients change. Every check comes before the queue, so a change that is refused changes nothing. */
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import { bytesPerRow } from "../../../workers/columns/column.js";
import { isNested, typeName } from "../../../workers/columns/types.js";
import type { Context } from "../context.js";
import { LiveTable } from "../live/live-table.js";
import type { Relation } from "../relation.js";
import { fieldIndex, namesOf, requireDistinctNames } from "../schema.js";
import type { Table } from "../table.js";
import { toBatch } from "./batch.js";
import { KeyedSource } from "./keyed-source.js";
import { StreamSource } from "./stream-source.js";

class AppendOnlyInput extends StreamSource {}

type Input = KeyedSource | AppendOnlyInput;

function inputOf(relation: Relation): Input | undefined {
  const operator = relation instanceof LiveTable ? relation.operator : undefined;
  return operator instanceof KeyedSource || operator instanceof AppendOnlyInput ? operator : undefined;
}

export function requireInput(relation: Relation): [LiveTable, Input] {
  const input = inputOf(relation);
  if (input !== undefined) return [relation as LiveTable, input];
  throw new TranseptError(
    "FAILED_PRECONDITION",
    "This table is not an input table, so its rows cannot be changed. Change the input table that it follows, or make one from it.",
  );
}

function keyPositionsOf({ fields }: Table, keyNames: readonly string[]): number[] {
  return keyNames.map((name, at) => {
    const position = fieldIndex(fields, name);
    const { type } = fields[position];
    if (keyNames.indexOf(name) < at)
      throw invalid(`The key column ${JSON.stringify(name)} is listed twice. List it once.`);
    if (isNested(type))
      throw invalid(
        `The column ${JSON.stringify(name)} is a ${typeName(type)}, which cannot be a key. Choose another.`,
      );
    return position;
  });
}

/** A table that starts with these rows. Without keys it only appends. The caller holds it. */
export async function createInputTable(
  initial: Table,
  keyNames: readonly string[],
  context: Context,
): Promise<LiveTable> {
  const { fields } = initial;
  if (fields.length === 0) throw invalid("An input table needs at least one column. Give it a definition or a table.");
  requireDistinctNames(namesOf(fields));
  const input =
    keyNames.length === 0
      ? new AppendOnlyInput(fields, "append")
      : new KeyedSource(fields, keyPositionsOf(initial, keyNames));
  input.queue.push(await toBatch(initial, fields, context));
  return LiveTable.create([], context, () => input);
}

/** The key columns of an input table, which are none if it only appends. Undefined for any other table. */
export function inputKeyNames(relation: Relation): string[] | undefined {
  const input = inputOf(relation);
  return input instanceof KeyedSource ? input.keyPositions.map((at) => input.fields[at].name) : input && [];
}

/** Running out of memory inside a tick would fail the table, so an add that may make it grow asks first. */
function reserveRoom(table: LiveTable, rows: number, context: Context): Promise<void> {
  const capacity = table.columns[0].current.length;
  const grown = table.size + rows > capacity ? Math.max(table.size + rows, capacity * 2) : 0;
  const rowBytes = table.fields.reduce((sum, field) => sum + bytesPerRow(field.type) + 1, 0);
  return context.reserve((grown + rows) * rowBytes * (table.retention === "append" ? 1 : 3), `Adding ${rows} rows`);
}

async function applyQueued(table: LiveTable): Promise<void> {
  await table.requestTick();
  table.throwIfFailed();
}

/** Resolves once every table that follows shows the rows. */
export async function addRows(relation: Relation, rows: Table, context: Context): Promise<void> {
  const [table, input] = requireInput(relation);
  const batch = await toBatch(rows, input.fields, context);
  await reserveRoom(table, batch.size, context);
  table.throwIfFailed();
  input.queue.push(batch);
  await applyQueued(table);
}

/** Deletes the rows that have these keys. `keys` may have the table's other columns too. */
export async function deleteRows(relation: Relation, keys: Table, context: Context): Promise<void> {
  const [table, input] = requireInput(relation);
  if (!(input instanceof KeyedSource)) {
    throw new TranseptError(
      "FAILED_PRECONDITION",
      "This input table is append-only, so its rows cannot be deleted. Make it with key columns.",
    );
  }
  const keyFields = input.keyPositions.map((at) => input.fields[at]);
  const batch = await toBatch(keys, keyFields, context, input.fields);
  table.throwIfFailed();
  input.queue.push({ ...batch, deletes: true });
  await applyQueued(table);
}
