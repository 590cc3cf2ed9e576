import { LiveService } from "../../../proto/gen/transept/v1/live_service_pb.js";
import { typeName } from "../../../workers/columns/types.js";
import { toTable } from "../../engine/relation.js";
import { addRows, deleteRows, inputKeyNames, requireInput } from "../../engine/sources/input-table.js";
import { implement } from "../route.js";

export const LIVE_ROUTES = implement(LiveService, {
  async addRows({ table, rows }, { evaluation, engine }) {
    await addRows(await evaluation.run(table), await toTable(await evaluation.run(rows), engine), engine);
    return {};
  },

  async deleteRows({ table, keys }, { evaluation, engine }) {
    await deleteRows(await evaluation.run(table), await toTable(await evaluation.run(keys), engine), engine);
    return {};
  },

  async describeInput({ table }, { evaluation }) {
    const relation = await evaluation.run(table);
    requireInput(relation);
    const colDefs = relation.fields.map(({ name, type }) => ({ name, type: typeName(type) }));
    return { colDefs, keyCols: inputKeyNames(relation) };
  },
});
