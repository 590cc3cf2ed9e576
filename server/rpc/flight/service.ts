import {
  type FlightDescriptor,
  FlightDescriptor_DescriptorType,
  FlightService,
} from "../../../proto/gen/arrow/flight/protocol/flight_pb.js";
import { loadedParts, metadataOf, type Relation } from "../../engine/relation.js";
import { Table } from "../../engine/table.js";
import { ipcMessages, ipcSchema } from "../../io/arrow/write.js";
import { type Call, implement } from "../route.js";
import { doAction, listActions } from "./actions.js";
import { nameIn, planOf, readTicket, textOf } from "./commands.js";
import { flightData } from "./flight-data.js";
import { receiveTable } from "./put.js";

const UNKNOWN = -1n;

function infoOf(relation: Relation, ticket: Uint8Array, isWhole: boolean) {
  return {
    schema: ipcSchema(relation.fields, metadataOf(relation)),
    endpoint: [{ ticket: { ticket } }],
    totalRecords: relation instanceof Table && isWhole ? BigInt(relation.size) : UNKNOWN,
    totalBytes: UNKNOWN,
    ordered: true,
  };
}

async function describe(descriptor: FlightDescriptor, { workspace, evaluation }: Call) {
  const target = nameIn(descriptor) ?? readTicket(descriptor.cmd, workspace);
  if (typeof target === "string") return infoOf(workspace.require(target), Buffer.from(target), true);
  return infoOf(await evaluation.outline(target), descriptor.cmd, false);
}

export const FLIGHT_ROUTES = implement(FlightService, {
  // The credentials and the answer are both headers, which the gRPC adapter deals with.
  async *handshake() {
    yield {};
  },

  async *listFlights({ expression }, { workspace }) {
    const prefix = textOf(expression, "The criteria");
    for (const { name, relation } of workspace.list()) {
      // A saved table hides a published one of the same name.
      if (!name.startsWith(prefix) || workspace.find(name) !== relation) continue;
      const flightDescriptor = { type: FlightDescriptor_DescriptorType.PATH, path: [name] };
      yield { ...infoOf(relation, Buffer.from(name), true), flightDescriptor };
    }
  },

  async getFlightInfo(flightDescriptor, call) {
    return { ...(await describe(flightDescriptor, call)), flightDescriptor };
  },

  async getSchema(descriptor, call) {
    return { schema: (await describe(descriptor, call)).schema };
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
