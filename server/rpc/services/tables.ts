import { invalid } from "../../../errors/transept-error.js";
import { TableService } from "../../../proto/gen/transept/v1/tables_pb.js";
import { LiveTable } from "../../engine/live/live-table.js";
import { Partitioned } from "../../engine/partitions/partitioned.js";
import {
  computed,
  countRows,
  isLive,
  loadedParts,
  metadataOf,
  type Relation,
  rowsOf,
  toTable,
} from "../../engine/relation.js";
import { Scan } from "../../engine/scan.js";
import { tableFromIpc } from "../../io/arrow/read.js";
import { ipcSchema, ipcStream } from "../../io/arrow/write.js";
import { explainPlan } from "../../plan/explain.js";
import { requireNoRole, snapshotOf } from "../../plan/partitions/views.js";
import { implement } from "../route.js";

export function requireHandle(handle: string): void {
  if (handle === "") throw invalid("The request has no handle. Choose any text that is new in this session.");
}

function knownSize(relation: Relation): bigint | undefined {
  return relation instanceof Scan ? undefined : BigInt(relation.size);
}

function partitioningOf({ parts }: Partitioned) {
  const { keyColumns, uniqueKeys, constituentColumn, changesPermitted } = parts;
  return { keyColumns: [...keyColumns], uniqueKeys, constituentColumn, constituentChangesPermitted: changesPermitted };
}

export const TABLE_ROUTES = implement(TableService, {
  async describe({ plan }, { evaluation }) {
    const relation = await evaluation.outline(plan);
    const rows = rowsOf(relation);
    const live = rows instanceof LiveTable ? rows : undefined;
    const partitioning = relation instanceof Partitioned ? partitioningOf(relation) : undefined;
    const schema = ipcSchema(relation.fields, metadataOf(relation));
    return {
      info: {
        schema,
        live: isLive(relation),
        blink: live?.retention === "blink",
        failure: live?.failure?.message,
        partitioning,
      },
    };
  },

  async explain({ plan }, call) {
    return { text: await explainPlan(plan, call) };
  },

  async count({ plan }, { evaluation, engine }) {
    return { rows: BigInt(await countRows(await evaluation.run(plan), engine)) };
  },

  async *fetch({ plan }, { evaluation, engine }) {
    for await (const arrow of ipcStream(loadedParts(await evaluation.run(plan), engine), engine)) yield { arrow };
  },

  async upload({ handle, arrow, offset, last }, { workspace, engine }) {
    requireHandle(handle);
    const session = workspace.requireSession();
    await engine.reserve(arrow.length, "The upload");
    const pieces = session.addPiece(handle, Number(offset), arrow);
    if (last) {
      session.release(handle);
      session.held.put(handle, await tableFromIpc(pieces, engine));
    }
    return {};
  },

  async snapshot({ plan, handle }, { evaluation, workspace, engine }) {
    requireHandle(handle);
    const session = workspace.requireSession();
    const relation = await evaluation.runAny(plan);
    const copy = relation instanceof Partitioned ? snapshotOf(relation, evaluation.planner) : toTable(relation, engine);
    session.held.put(handle, await computed(await copy, engine));
    return {};
  },

  async save({ plan, name, publish }, { evaluation, workspace, engine }) {
    const relation = await evaluation.runAny(plan);
    requireNoRole(relation);
    workspace.keep(name, await computed(relation, engine), { publish });
    return {};
  },

  async drop({ name }, { workspace }) {
    workspace.drop(name);
    return {};
  },

  async list(_, { workspace }) {
    const tables = workspace.list().map(({ name, published, relation }) => ({
      name,
      published,
      rows: knownSize(rowsOf(relation)),
      columns: relation.fields.length,
      live: isLive(relation),
      partitioned: relation instanceof Partitioned,
    }));
    return { tables };
  },
});
