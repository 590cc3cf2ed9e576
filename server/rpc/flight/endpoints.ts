/** A partitioned table's constituents as Flight endpoints, which a client can read in parallel. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { create, toBinary } from "@bufbuild/protobuf";
import { type Plan, PlanSchema } from "../../../proto/gen/transept/v1/plan_pb.js";
import type { Partitioned } from "../../engine/partitions/partitioned.js";
import { toTable } from "../../engine/relation.js";
import { outerOf } from "../../plan/partitions/rewrites.js";
import type { Planner } from "../../plan/step.js";
import { valueAt } from "../../plan/values.js";

const BYTES_PER_ENDPOINT = 512;
/** Other requests get a turn after this many. */
const TICKETS_PER_TURN = 500;

/** A ticket for each constituent of what the plan gives: by its keys where they are unique, since rows may move. */
export async function constituentTickets(table: Partitioned, { steps }: Plan, planner: Planner): Promise<Uint8Array[]> {
  const { keyColumns, uniqueKeys } = table.parts;
  const outer = await toTable(await outerOf(table, planner), planner.engine);
  const keys = await outer.load(planner.engine, keyColumns);
  // Protobuf messages end to end are one message, so the plan is encoded once.
  const source = toBinary(PlanSchema, create(PlanSchema, { steps }));
  await planner.engine.reserve(outer.size * (source.length + BYTES_PER_ENDPOINT), `A list of ${outer.size} endpoints`);
  const tickets: Uint8Array[] = [];
  for (let position = 0; position < outer.size; position++) {
    if (position % TICKETS_PER_TURN === TICKETS_PER_TURN - 1)
      await nextTurn(undefined, { signal: planner.engine.signal });
    const value = uniqueKeys ? { keyValues: keys.map((key) => valueAt(key, position)) } : { position };
    const last = create(PlanSchema, { steps: [{ op: { case: "constituent", value } }] });
    tickets.push(Buffer.concat([source, toBinary(PlanSchema, last)]));
  }
  return tickets;
}
