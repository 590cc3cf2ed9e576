/** Running one task, on a node. */

import { create } from "@bufbuild/protobuf";
import { invalid } from "../../../errors/transept-error.js";
import type { Link, RunTaskRequest, Task } from "../../../proto/gen/transept/v1/cluster_pb.js";
import { type Step, StepSchema } from "../../../proto/gen/transept/v1/plan_pb.js";
import { schemaFromIpc } from "../../../workers/codecs/arrow/decode.js";
import { allocate } from "../../../workers/columns/memory.js";
import { countFromKernel } from "../../../workers/kernels/count-from.js";
import { hashRowsKernel } from "../../../workers/kernels/grouping/deal-rows.js";
import { idDigit } from "../../../workers/kernels/grouping/key-parts.js";
import type { Context } from "../../engine/context.js";
import { filterColumnOperation } from "../../engine/formulas/columns.js";
import { fillBuckets } from "../../engine/grouping.js";
import { integerRange } from "../../engine/key-parts.js";
import { gatherConstituents } from "../../engine/partitions/operations.js";
import { type Relation, toTable } from "../../engine/relation.js";
import { dropColumns, pickColumns } from "../../engine/rows/columns.js";
import { merge } from "../../engine/rows/merge.js";
import { Table } from "../../engine/table.js";
import { openExcerpt } from "../../io/parquet/read/excerpt.js";
import { openStorage } from "../../io/storage/open.js";
import { filterOf, scopeOf } from "../scope.js";
import type { Environment, Planner, StepContext, StepDefinition } from "../step.js";
import { FORMULA_STEPS } from "../steps/formulas.js";
import { JOIN_STEPS } from "../steps/joins.js";
import { ROW_STEPS } from "../steps/rows.js";
import { asPure } from "./calls.js";
import { ROW_NUMBER } from "./groups.js";
import { finish, fold } from "./node-groups.js";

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

/** The task's first rows, in pieces. */
async function sourceOf({ source }: Task, inputs: readonly string[], node: Node): Promise<Relation[]> {
  if (source.case === "table") return [heldTable(source.value, node)];
  if (source.case === undefined) {
    if (inputs.length === 0) throw malformed("no rows to start from");
    return inputs.map((handle) => heldTable(handle, node));
  }
  const { read, schema, columns, files } = source.value;
  const { fields } = schemaFromIpc(schema);
  if (read === undefined || fields.length !== columns.length) throw malformed("an incomplete share of Parquet");
  const storage = await openStorage(read.path, node.access, read.specialInstructions);
  return [await openExcerpt(storage, read, fields, { columns, files }, node.engine)];
}

async function endToEnd(pieces: readonly Relation[], { apply }: Node): Promise<Relation> {
  return pieces.length === 1 ? pieces[0] : apply(merge(), pieces);
}

async function follow(pieces: readonly Relation[], { kind, within, tables }: Link, node: Node): Promise<Relation> {
  const { engine, apply } = node;
  if (kind.case === "finish") return finish(pieces, kind.value, engine);
  const rows = await endToEnd(pieces, node);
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
    case "fold":
      return fold(rows, kind.value, engine);
    default:
      throw malformed("a link that this server does not know");
  }
}

/** The rows after the task's last link. */
export async function runLinks({ task, inputs }: RunTaskRequest, node: Node): Promise<Relation> {
  if (task === undefined) throw malformed("nothing in it");
  let pieces = await sourceOf(task, inputs, node);
  for (const link of task.links) pieces = [await follow(pieces, link, node)];
  return endToEnd(pieces, node);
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
