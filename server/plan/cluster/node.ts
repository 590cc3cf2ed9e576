/** Running one task, on a node. */

import { create } from "@bufbuild/protobuf";
import { invalid } from "../../../errors/transept-error.js";
import type { Grouping, Link, RunTaskRequest, Task } from "../../../proto/gen/transept/v1/cluster_pb.js";
import { type Step, StepSchema } from "../../../proto/gen/transept/v1/plan_pb.js";
import { schemaFromIpc } from "../../../workers/codecs/arrow/decode.js";
import { allocate } from "../../../workers/columns/memory.js";
import { countFromKernel } from "../../../workers/kernels/count-from.js";
import { hashRowsKernel } from "../../../workers/kernels/grouping/deal-rows.js";
import { idDigit } from "../../../workers/kernels/grouping/key-parts.js";
import { aggregate, mergePartials } from "../../engine/aggregates/aggregate.js";
import { type GroupingRequest, planGrouping } from "../../engine/aggregates/outputs.js";
import { isMergeable, partialOf } from "../../engine/aggregates/partials.js";
import type { Context } from "../../engine/context.js";
import { filterColumnOperation } from "../../engine/formulas/columns.js";
import { fillBuckets } from "../../engine/grouping.js";
import { integerRange } from "../../engine/key-parts.js";
import { gatherConstituents } from "../../engine/partitions/operations.js";
import { type Relation, toTable } from "../../engine/relation.js";
import { dropColumns, pickColumns } from "../../engine/rows/columns.js";
import { merge } from "../../engine/rows/merge.js";
import { Scan } from "../../engine/scan.js";
import { Table } from "../../engine/table.js";
import { openExcerpt } from "../../io/parquet/read/excerpt.js";
import { openStorage } from "../../io/storage/open.js";
import { filterOf, scopeOf } from "../scope.js";
import type { Environment, Planner, StepContext, StepDefinition } from "../step.js";
import { FORMULA_STEPS } from "../steps/formulas.js";
import { JOIN_STEPS } from "../steps/joins.js";
import { ROW_STEPS } from "../steps/rows.js";
import { valueAsColumn } from "../values.js";
import { bundle, unbundle } from "./bundles.js";
import { asPure } from "./calls.js";
import { ROW_NUMBER } from "./groups.js";

type Node = Environment & Planner;

const LINKED_STEPS: Readonly<Record<string, StepDefinition<unknown> | undefined>> = {
  ...FORMULA_STEPS,
  ...JOIN_STEPS,
  ...ROW_STEPS,
};

function malformed(what: string) {
  return invalid(`The task has ${what}. Check that the driver and the nodes run the same version of Transept.`);
}

function heldTable(handle: string, { workspace }: Node): Table {
  const table = workspace.requireSession().held.get(handle);
  if (table instanceof Table) return table;
  throw invalid(`The task needs a table under the handle ${JSON.stringify(handle)}. Upload it first.`);
}

async function endToEnd(inputs: readonly string[], [first]: readonly Link[], node: Node): Promise<Relation> {
  if (inputs.length === 0) throw malformed("no rows to start from");
  const pieces = inputs.map((handle) => heldTable(handle, node));
  if (first?.kind.case !== "finish") return node.apply(merge(), pieces);
  const grouping = first.kind.value;
  const plan = planGrouping(await requestOf(grouping, node.engine), schemaFromIpc(grouping.schema).fields);
  return node.apply(merge(), await Promise.all(pieces.map((piece) => unbundle(piece, plan, node.engine))));
}

async function sourceOf({ source, links }: Task, inputs: readonly string[], node: Node): Promise<Relation> {
  if (source.case === "table") return heldTable(source.value, node);
  if (source.case === undefined) return endToEnd(inputs, links, node);
  const { read, schema, columns, files } = source.value;
  const { fields } = schemaFromIpc(schema);
  if (read === undefined || fields.length !== columns.length) throw malformed("an incomplete share of Parquet");
  const storage = await openStorage(read.path, node.access, read.specialInstructions);
  return openExcerpt(storage, read, fields, { columns, files }, node.engine);
}

async function requestOf({ by, outputs }: Grouping, context: Context): Promise<GroupingRequest> {
  const aggregates = outputs.map(async ({ $typeName, $unknown, name, input, orderBy, sentinel, ...settings }) => ({
    ...settings,
    columns: [{ input, output: name }],
    orderBy: orderBy.length > 0 ? orderBy : undefined,
    sentinel: sentinel && (await valueAsColumn(sentinel, context)),
  }));
  return { by, aggregates: await Promise.all(aggregates), keepsEmpty: false, initialGroups: undefined };
}

async function finish(numbered: Table, grouping: Grouping, context: Context): Promise<Table> {
  const request = await requestOf(grouping, context);
  const plan = planGrouping(request, schemaFromIpc(grouping.schema).fields);
  const first = { kind: "first", columns: [ROW_NUMBER.name] };
  if (!isMergeable(plan))
    return aggregate({ ...request, aggregates: [...request.aggregates, first] }).run([numbered], context);
  const groups = await mergePartials(await dropColumns(first.columns).run([numbered], context), plan, context);
  const numbers = await aggregate({ ...request, aggregates: [first] }).run([numbered], context);
  return new Table([...groups.fields, ROW_NUMBER], groups.size, [...groups.columns, ...numbers.columns.slice(-1)]);
}

async function follow(rows: Relation, { kind, within, tables }: Link, node: Node): Promise<Relation> {
  const { engine, apply } = node;
  const others = tables.map((handle) => heldTable(handle, node));
  // None of these steps starts anything that outlives it.
  const contextFor = (step: Step): StepContext => ({
    ...node,
    step,
    within,
    adaptCallee: asPure,
    own: (own) => own,
    afterwards() {},
  });
  switch (kind.case) {
    case "step": {
      const definition = LINKED_STEPS[kind.value.op.case ?? ""];
      if (definition?.inputs[0] !== 1 + others.length) throw malformed("a step that cannot run on a share");
      return definition.build(kind.value.op.value, [rows, ...others], contextFor(kind.value));
    }
    case "pick": {
      const { positions, names } = kind.value;
      if (positions.length !== names.length || positions.some((from) => from >= rows.fields.length))
        throw malformed("a column that is not there");
      const picked = positions.map((from, at) => ({ from, field: { ...rows.fields[from], name: names[at] } }));
      return apply(
        pickColumns(() => picked),
        [rows],
      );
    }
    case "mark": {
      const { name, filters, scope } = kind.value;
      const checked = await scopeOf(contextFor(create(StepSchema, { scope, handle: name })));
      return apply(filterColumnOperation(name, await filterOf("and", filters, engine), rows.fields, checked), [rows]);
    }
    case "gather":
      if (others.length !== 1) throw malformed("no constituents to gather");
      return apply(gatherConstituents(within), [others[0], rows]);
    case "numberFrom": {
      const { fields, size, columns } = await toTable(rows, engine);
      const numbers = await engine.run(countFromKernel, { first: kind.value, count: size }, size);
      return new Table([...fields, ROW_NUMBER], size, [...columns, numbers]);
    }
    case "fold": {
      const plan = planGrouping(await requestOf(kind.value, engine), rows.fields);
      if (!isMergeable(plan)) return bundle(await toTable(rows, engine), plan, engine);
      return partialOf(
        rows instanceof Scan ? rows : new Scan(rows.fields, [(reader) => toTable(rows, reader)]),
        plan,
        engine,
      );
    }
    case "finish":
      return finish(await toTable(rows, engine), kind.value, engine);
    default:
      throw malformed("a link that this server does not know");
  }
}

/** The rows after the task's last link. */
export async function runLinks({ task, inputs }: RunTaskRequest, node: Node): Promise<Relation> {
  if (task === undefined) throw malformed("nothing in it");
  let rows = await sourceOf(task, inputs, node);
  for (const link of task.links) rows = await follow(rows, link, node);
  return rows;
}

async function outputIds(table: Table, { hashBy, outputColumn }: Task, count: number, context: Context) {
  if (outputColumn === "") {
    const ids = allocate<Uint32Array>(Uint32Array, table.size);
    await context.run(hashRowsKernel, { keys: await table.load(context, hashBy), ids, count }, table.size);
    return ids;
  }
  const [column] = await table.load(context, [outputColumn]);
  const range = column.type.kind === "int32" ? await integerRange(column, context) : undefined;
  if (range === undefined || range.least < 0 || range.greatest >= count) throw malformed("a row without an output");
  return column.values as Int32Array;
}

/** A table for each of `count` outputs, whose rows keep their order. */
export async function deal(table: Table, task: Task, count: number, context: Context): Promise<Table[]> {
  const sent = task.outputColumn === "" ? table : await dropColumns([task.outputColumn]).run([table], context);
  if (count === 1) return [sent];
  const rows = allocate<Uint32Array>(Uint32Array, table.size);
  const digits = [idDigit(await outputIds(table, task, count, context), count)];
  const offsets = await fillBuckets({ digits }, rows, context);
  return Array.from({ length: count }, (_, at) => sent.take(rows.subarray(offsets[at], offsets[at + 1])));
}
