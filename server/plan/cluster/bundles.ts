/**
 * An aggregate without a small state needs all of its values shuffled, but not a key and a row number with each. A
 * bundle is a row that has a group's keys once, and its values from a stretch of the share as lists.
 */
import { bytesPerRow, emptyDictionary } from "../../../workers/columns/column.js";
import { aggregate } from "../../engine/aggregates/aggregate.js";
import type { GroupingPlan } from "../../engine/aggregates/outputs.js";
import { isMergeable } from "../../engine/aggregates/partials.js";
import { type Context, evenRanges } from "../../engine/context.js";
import { ungroup } from "../../engine/rows/ungroup.js";
import { namesOf } from "../../engine/schema.js";
import { Table } from "../../engine/table.js";

/** A bundle may hold a whole stretch's values, and must fit in a message. */
const STRETCH_BYTES = 8 << 20;
/** With fewer rows than this to a bundle, it saves less than it costs. */
const LEAST_ROWS_PER_BUNDLE = 4;

/**
 * Bundles in the order in which their groups are first seen, or else the rows as they are. `table` has the plan's keys
 * and then its inputs.
 */
export async function bundle(table: Table, { keys, inputs }: GroupingPlan, context: Context): Promise<Table> {
  // A value of no fixed size could outgrow a message. A key that is also read would lose the sign of a zero.
  if (table.size === 0 || inputs.some((field) => emptyDictionary(field.type) !== null || keys.includes(field)))
    return table;
  const columns = inputs.map(({ name }) => ({ input: name, output: name }));
  const aggregates = [{ kind: "group", columns }];
  const grouping = aggregate({ by: namesOf(keys), aggregates, keepsEmpty: false, initialGroups: undefined });
  const bytes = inputs.reduce((sum, { type }) => sum + table.size * bytesPerRow(type), 0);
  const stretches: Table[] = [];
  for (const { start, end } of evenRanges(table.size, Math.ceil(bytes / STRETCH_BYTES))) {
    const bundles = await grouping.run([table.slice(start, end)], context);
    if (start === 0 && bundles.size * LEAST_ROWS_PER_BUNDLE > end) return table;
    stretches.push(bundles);
  }
  return Table.concat(stretches);
}

/** The rows again, each with its bundle's other columns. A piece of a shuffle that has no bundles stays as it is. */
export async function unbundle(piece: Table, plan: GroupingPlan, context: Context): Promise<Table> {
  const flat = namesOf(plan.inputs.filter(({ type }) => type.kind !== "list"));
  const lists = piece.fields.filter(({ name, type }) => type.kind === "list" && flat.includes(name));
  return isMergeable(plan) || lists.length === 0 ? piece : ungroup(namesOf(lists)).run([piece], context);
}
