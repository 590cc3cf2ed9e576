/** A node's part in an aggregation: it folds a share, or finishes the groups that a shuffle has brought it. */

import type { Grouping } from "../../../proto/gen/transept/v1/cluster_pb.js";
import { schemaFromIpc } from "../../../workers/codecs/arrow/decode.js";
import { aggregate, mergePartials } from "../../engine/aggregates/aggregate.js";
import { type GroupingRequest, planGrouping } from "../../engine/aggregates/outputs.js";
import { isMergeable, partialOf } from "../../engine/aggregates/partials.js";
import type { Context } from "../../engine/context.js";
import { type Relation, toTable } from "../../engine/relation.js";
import { dropColumns } from "../../engine/rows/columns.js";
import { merge } from "../../engine/rows/merge.js";
import { Scan } from "../../engine/scan.js";
import { Table } from "../../engine/table.js";
import { valueAsColumn } from "../values.js";
import { bundle, unbundle } from "./bundles.js";
import { ROW_NUMBER } from "./groups.js";

async function requestOf({ by, outputs }: Grouping, context: Context): Promise<GroupingRequest> {
  const aggregates = outputs.map(async ({ $typeName, $unknown, name, input, orderBy, sentinel, ...settings }) => ({
    ...settings,
    columns: [{ input, output: name }],
    orderBy: orderBy.length > 0 ? orderBy : undefined,
    sentinel: sentinel && (await valueAsColumn(sentinel, context)),
  }));
  return { by, aggregates: await Promise.all(aggregates), keepsEmpty: false, initialGroups: undefined };
}

export async function fold(rows: Relation, grouping: Grouping, context: Context): Promise<Table> {
  const plan = planGrouping(await requestOf(grouping, context), rows.fields);
  if (!isMergeable(plan)) return bundle(await toTable(rows, context), plan, context);
  const scan = rows instanceof Scan ? rows : new Scan(rows.fields, [(reader) => toTable(rows, reader)]);
  return partialOf(scan, plan, context);
}

/** The pieces come separately, since some may be bundles and others rows. */
export async function finish(pieces: readonly Relation[], grouping: Grouping, context: Context): Promise<Table> {
  const request = await requestOf(grouping, context);
  const plan = planGrouping(request, schemaFromIpc(grouping.schema).fields);
  const alike = pieces.map(async (piece) => unbundle(await toTable(piece, context), plan, context));
  const numbered = await merge().run(await Promise.all(alike), context);
  const first = { kind: "first", columns: [ROW_NUMBER.name] };
  if (!isMergeable(plan))
    return aggregate({ ...request, aggregates: [...request.aggregates, first] }).run([numbered], context);
  const groups = await mergePartials(await dropColumns(first.columns).run([numbered], context), plan, context);
  const numbers = await aggregate({ ...request, aggregates: [first] }).run([numbered], context);
  return new Table([...groups.fields, ROW_NUMBER], groups.size, [...groups.columns, ...numbers.columns.slice(-1)]);
}
