import { invalid } from "../../../errors/transept-error.js";
import { TableService } from "../../../proto/gen/transept/v1/tables_pb.js";
import { LiveTable } from "../../engine/live/live-table.js";
import { computed, countRows, isLive, loadedParts, metadataOf, toTable } from "../../engine/relation.js";
import { Scan } from "../../engine/scan.js";
import { tableFromIpc } from "../../io/arrow/read.js";
import { ipcSchema, ipcStream } from "../../io/arrow/write.js";
import { explainPlan } from "../../plan/explain.js";
import { implement } from "../route.js";

function requireHandle(handle: string): void {
  if (handle === "") throw invalid("The request has no handle. Choose any text that is new in this session.");
}

export const TABLE_ROUTES = implement(TableService, {
  async describe({ plan }, { evaluation }) {
    const relation = await evaluation.outline(plan);
    const live = relation instanceof LiveTable ? relation : undefined;
    const schema = ipcSchema(relation.fields, metadataOf(relation));
    return {
      info: { schema, live: isLive(relation), blink: live?.retention === "blink", failure: live?.failure?.message },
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
    session.held.put(handle, await computed(await toTable(await evaluation.run(plan), engine), engine));
    return {};
  },

  async save({ plan, name, publish }, { evaluation, workspace, engine }) {
    const relation = await computed(await evaluation.run(plan), engine);
    workspace.keep(name, relation, { publish });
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
      rows: relation instanceof Scan ? undefined : BigInt(relation.size),
      columns: relation.fields.length,
      live: isLive(relation),
    }));
    return { tables };
  },
});
