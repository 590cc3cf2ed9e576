import {
  type FlightDescriptor,
  FlightDescriptor_DescriptorType,
  FlightService,
} from "../../../proto/gen/arrow/flight/protocol/flight_pb.js";
import type { Plan } from "../../../proto/gen/transept/v1/plan_pb.js";
import { Partitioned } from "../../engine/partitions/partitioned.js";
import { type AnyRelation, loadedParts, metadataOf, rowsOf } from "../../engine/relation.js";
import { Table } from "../../engine/table.js";
import { ipcMessages, ipcSchema } from "../../io/arrow/write.js";
import { requirePartitioned } from "../../plan/partitions/views.js";
import { type Call, implement } from "../route.js";
import { doAction, listActions } from "./actions.js";
import { nameIn, planOf, readTicket, textOf } from "./commands.js";
import { constituentTickets } from "./endpoints.js";
import { flightData } from "./flight-data.js";
import { receiveTable } from "./put.js";

const UNKNOWN = -1n;

function schemaOf(relation: AnyRelation): Uint8Array {
  return ipcSchema(relation.fields, metadataOf(relation));
}

function infoOf(relation: AnyRelation, tickets: readonly Uint8Array[], isWhole: boolean) {
  const rows = rowsOf(relation);
  return {
    schema: schemaOf(relation),
    endpoint: tickets.map((ticket) => ({ ticket: { ticket } })),
    totalRecords: rows instanceof Table && isWhole ? BigInt(rows.size) : UNKNOWN,
    totalBytes: UNKNOWN,
    ordered: true,
  };
}

function targetOf(descriptor: FlightDescriptor, { workspace }: Call): string | Plan {
  return nameIn(descriptor) ?? readTicket(descriptor.cmd, workspace);
}

async function describeConstituents(plan: Plan, { evaluation }: Call) {
  const table = requirePartitioned(await evaluation.runAny(plan));
  return infoOf(table, await constituentTickets(table, plan, evaluation.planner), true);
}

async function describe(descriptor: FlightDescriptor, call: Call) {
  const target = targetOf(descriptor, call);
  const isNamed = typeof target === "string";
  const relation = isNamed ? call.workspace.require(target) : await call.evaluation.outline(target);
  if (relation instanceof Partitioned) return describeConstituents(planOf(target), call);
  return infoOf(relation, [isNamed ? Buffer.from(target) : descriptor.cmd], isNamed);
}

export const FLIGHT_ROUTES = implement(FlightService, {
  // The credentials and the answer are both headers, which the gRPC adapter deals with.
  async *handshake() {
    yield {};
  },

  async *listFlights({ expression }, call) {
    const { workspace } = call;
    const prefix = textOf(expression, "The criteria");
    for (const { name, relation } of workspace.list()) {
      // A saved table hides a published one of the same name.
      if (!name.startsWith(prefix) || workspace.find(name) !== relation) continue;
      const flightDescriptor = { type: FlightDescriptor_DescriptorType.PATH, path: [name] };
      const whole = infoOf(relation, [Buffer.from(name)], true);
      // One that has failed is listed all the same, and says why when it is read.
      const info =
        relation instanceof Partitioned ? await describeConstituents(planOf(name), call).catch(() => whole) : whole;
      yield { ...info, flightDescriptor };
    }
  },

  async getFlightInfo(flightDescriptor, call) {
    return { ...(await describe(flightDescriptor, call)), flightDescriptor };
  },

  async getSchema(descriptor, call) {
    return { schema: schemaOf(await call.evaluation.outline(planOf(targetOf(descriptor, call)))) };
  },

  async *doGet({ ticket }, { workspace, evaluation, engine }) {
    const relation = await evaluation.run(planOf(readTicket(ticket, workspace)));
    for await (const message of ipcMessages(loadedParts(relation, engine), engine)) yield flightData(message);
  },

  async *doPut(messages, call) {
    await receiveTable(messages, call);
    yield {};
  },

  doAction,
  listActions,
});
