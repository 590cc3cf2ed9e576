/** Writes FlightData by hand, so that a batch can go from the columns to the socket without a copy. */
import { create, type Message } from "@bufbuild/protobuf";
import { BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import { type FlightData, FlightDataSchema } from "../../../proto/gen/arrow/flight/protocol/flight_pb.js";
import { type IpcMessage, withPadding } from "../../../workers/codecs/arrow/write-messages.js";

const { dataHeader, dataBody } = FlightDataSchema.field;

interface UnjoinedData extends FlightData {
  readonly ipc: IpcMessage;
}

/** A message that only `serializeFlightData` can write. */
export function flightData(ipc: IpcMessage): UnjoinedData {
  return { ...create(FlightDataSchema), ipc };
}

export function serializeFlightData(message: Message): Uint8Array[] {
  const { header, buffers, bodyLength } = (message as UnjoinedData).ipc;
  const writer = new BinaryWriter().tag(dataHeader.number, WireType.LengthDelimited).bytes(header);
  if (bodyLength > 0) writer.tag(dataBody.number, WireType.LengthDelimited).uint32(bodyLength);
  return [writer.finish(), ...withPadding(buffers)];
}
