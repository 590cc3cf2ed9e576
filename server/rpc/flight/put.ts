import { setImmediate as nextTurn } from "node:timers/promises";
import { invalid } from "../../../errors/transept-error.js";
import type { FlightData, FlightDescriptor } from "../../../proto/gen/arrow/flight/protocol/flight_pb.js";
import { Partitioned } from "../../engine/partitions/partitioned.js";
import { release, retain } from "../../engine/relation.js";
import { addRows, inputKeyNames } from "../../engine/sources/input-table.js";
import type { Table } from "../../engine/table.js";
import { IpcCollector } from "../../io/arrow/collector.js";
import { tableFromIpc } from "../../io/arrow/read.js";
import type { Call } from "../route.js";
import { nameIn, textOf } from "./commands.js";

/** What to do with the table once it is whole. A descriptor that will not do is refused before any rows are read. */
function destinationOf(
  descriptor: FlightDescriptor | undefined,
  { workspace, engine }: Call,
): (table: Table) => Promise<void> {
  if (descriptor === undefined)
    throw invalid("The first message of a DoPut has no descriptor. Give it a path: the table's name.");
  const name = nameIn(descriptor);
  if (name === undefined) {
    const session = workspace.requireSession();
    const handle = textOf(descriptor.cmd, "The handle");
    if (handle === "")
      throw invalid("The command of a DoPut is a handle. Choose any text that is new in this session.");
    return async (table) => session.held.put(handle, table);
  }
  return async (table) => {
    const existing = workspace.find(name);
    if (existing === undefined || existing instanceof Partitioned || inputKeyNames(existing) === undefined)
      return workspace.keep(name, table, { publish: true });
    await addRows(retain(existing), table, engine).finally(() => release(existing));
  };
}

export function receiveTable(messages: AsyncIterable<FlightData>, call: Call): Promise<void> {
  const { engine } = call;
  return engine.withScratch(async (borrow) => {
    const collector = new IpcCollector(engine, borrow);
    let deliver: ((table: Table) => Promise<void>) | undefined;
    for await (const { flightDescriptor, dataHeader, dataBody } of messages) {
      deliver ??= destinationOf(flightDescriptor, call);
      // A message may carry only the descriptor, or an application's own metadata.
      if (dataHeader.length + dataBody.length > 0) await collector.addMessage(dataHeader, dataBody);
    }
    deliver ??= destinationOf(undefined, call);
    const table = await tableFromIpc(collector.pieces(), engine);
    // A connection that breaks ends its streams a moment before it cancels their calls.
    await nextTurn();
    engine.signal.throwIfAborted();
    await deliver(table);
  });
}
