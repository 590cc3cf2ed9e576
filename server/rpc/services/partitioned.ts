import { PartitionedService } from "../../../proto/gen/transept/v1/partitioned_service_pb.js";
import { countRows, toTable } from "../../engine/relation.js";
import { outerRowFor } from "../../plan/partitions/constituents.js";
import { knownOuter, outerOf } from "../../plan/partitions/rewrites.js";
import { requirePartitioned } from "../../plan/partitions/views.js";
import { implement } from "../route.js";
import { requireHandle } from "./tables.js";

export const PARTITIONED_ROUTES = implement(PartitionedService, {
  async hasConstituent({ plan, keyValues }, { evaluation, engine }) {
    const table = requirePartitioned(await evaluation.runAny(plan));
    return { found: (await countRows(await outerRowFor(table, keyValues, evaluation.planner), engine)) > 0 };
  },

  async holdConstituents({ plan, handle }, { evaluation, workspace, engine }) {
    requireHandle(handle);
    const { held } = workspace.requireSession();
    const table = requirePartitioned(await evaluation.runAny(plan));
    const outer = await toTable(await outerOf(table, evaluation.planner), engine);
    held.put(handle, table.with(await knownOuter(outer, evaluation.planner)));
    return { count: outer.size };
  },
});
