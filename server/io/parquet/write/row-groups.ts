/** Cutting a table, or a scan as it streams, into row groups. */
import { invalid } from "../../../../errors/transept-error.js";
import { columnBytes } from "../../../../workers/columns/column.js";
import { memoryBudget } from "../../../../workers/columns/memory.js";
import type { Context } from "../../../engine/context.js";
import { groupRows, rowsByGroup } from "../../../engine/grouping.js";
import { countRows, loadedParts, toTable } from "../../../engine/relation.js";
import type { Scan } from "../../../engine/scan.js";
import { Table } from "../../../engine/table.js";
import type { RowGroupRule } from "./options.js";

export const USUAL_GROUP_ROWS = 1 << 20;
/** Several batches are in memory at once, as they are read, joined and encoded. */
const BUDGET_SHARE_OF_BATCH = 1 / 16;

/** Earlier groups take the remainder, and none is empty. */
function evenSizes(rows: number, groups: number): number[] {
  const count = Math.min(rows, groups);
  return Array.from({ length: count }, (_, at) => Math.floor(rows / count) + (at < rows % count ? 1 : 0));
}

function sizesUpTo(rows: number, maxRows: number | undefined): number[] {
  return evenSizes(rows, maxRows === undefined ? 1 : Math.ceil(rows / maxRows));
}

async function runLengths(table: Table, by: readonly string[], context: Context): Promise<number[]> {
  const grouping = await groupRows(await table.load(context, by), table.size, context);
  const { offsets } = await rowsByGroup(grouping, context);
  return Array.from(grouping.firstRows, (firstRow, group) => {
    if (firstRow === offsets[group]) return offsets[group + 1] - firstRow;
    const names = by.map((name) => JSON.stringify(name)).join(", ");
    throw invalid(
      `Rows with equal ${names} are not next to each other, so they cannot be row groups. Sort by them first.`,
    );
  });
}

async function groupSizes(relation: Table | Scan, rule: RowGroupRule, context: Context): Promise<number[]> {
  if ("maxGroups" in rule) return evenSizes(await countRows(relation, context), rule.maxGroups);
  if (!("by" in rule)) return sizesUpTo(await countRows(relation, context), rule.maxRows);
  const runs = await runLengths(await toTable(relation, context), rule.by, context);
  return runs.flatMap((rows) => sizesUpTo(rows, rule.maxRows));
}

async function* cutInto(
  parts: AsyncIterable<Table> | Iterable<Table>,
  sizes: readonly number[],
): AsyncGenerator<Table> {
  let [pieces, filled, group] = [[] as Table[], 0, 0];
  for await (const part of parts) {
    for (let start = 0; start < part.size; ) {
      const end = Math.min(part.size, start + sizes[group] - filled);
      pieces.push(part.slice(start, end));
      [filled, start] = [filled + end - start, end];
      if (filled < sizes[group]) continue;
      yield Table.concat(pieces);
      [pieces, filled, group] = [[], 0, group + 1];
    }
  }
}

/** A scan's rows in memory, with parts joined up to so many rows, and as far as the memory budget allows. */
export async function* batchesOf(scan: Scan, mostRows: number, context: Context): AsyncGenerator<Table> {
  let [pieces, rows, bytes] = [[] as Table[], 0, 0];
  for await (const part of loadedParts(scan, context)) {
    if (part.size === 0) continue;
    const partBytes = (await part.load(context)).reduce((sum, column) => sum + columnBytes(column), 0);
    if (rows > 0 && (rows + part.size > mostRows || bytes + partBytes > memoryBudget() * BUDGET_SHARE_OF_BATCH)) {
      yield Table.concat(pieces);
      [pieces, rows, bytes] = [[], 0, 0];
    }
    pieces.push(part);
    [rows, bytes] = [rows + part.size, bytes + partBytes];
  }
  if (rows > 0) yield Table.concat(pieces);
}

export async function* rowGroupsOf(
  relation: Table | Scan,
  rule: RowGroupRule | undefined,
  context: Context,
): AsyncGenerator<Table> {
  if (relation instanceof Table) {
    yield* cutInto([relation], await groupSizes(relation, rule ?? { maxRows: USUAL_GROUP_ROWS }, context));
  } else if (rule === undefined) {
    for await (const batch of batchesOf(relation, USUAL_GROUP_ROWS, context)) yield* rowGroupsOf(batch, rule, context);
  } else {
    // Even groups depend on the total, which takes a pass of its own.
    yield* cutInto(loadedParts(relation, context), await groupSizes(relation, rule, context));
  }
}
