import { definitionOf } from "../../../workers/aggregates/registry.js";
import type { Input } from "../../../workers/aggregates/states/operand.js";
import type { Column } from "../../../workers/columns/column.js";
import { isInteger } from "../../../workers/columns/types.js";
import type { Context } from "../context.js";
import { integerRange } from "../key-parts.js";
import { namesOf } from "../schema.js";
import type { Table } from "../table.js";
import type { Source } from "./fold.js";
import type { GroupingPlan } from "./outputs.js";

/** Knowing how large an integer column's values are lets most sums of it be one addition a row. */
async function measured(column: Column, context: Context): Promise<Input> {
  if (!isInteger(column.type)) return { column };
  const { least, greatest } = await integerRange(column, context);
  return { column, magnitude: Math.max(-Number(least), Number(greatest)) };
}

/** A whole table's rows. */
export async function tableSource(
  table: Table,
  { keys, inputs, outputs }: GroupingPlan,
  context: Context,
): Promise<Source> {
  const columns = await table.load(context, namesOf([...keys, ...inputs]));
  const summed = new Set(
    outputs.flatMap((output) => (definitionOf(output.spec).family === "summary" ? output.inputs : [])),
  );
  const read = await Promise.all(
    columns.slice(keys.length).map((column, at) => (summed.has(at) ? measured(column, context) : { column })),
  );
  const aggregation = { inputs: read, outputs, retracts: false, mostRows: table.size, isOpen: false };
  return { keys: columns.slice(0, keys.length), size: table.size, aggregation, partials: undefined };
}
