/** Writes FlightData and Result by hand, so that a batch can go from the columns to the socket without a copy. */
import { create, type Message } from "@bufbuild/protobuf";
import { BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import {
  type FlightData,
  FlightDataSchema,
  type Result,
  ResultSchema,
} from "../../../proto/gen/arrow/flight/protocol/flight_pb.js";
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

interface UnjoinedResult extends Result {
  readonly parts: readonly Uint8Array[];
}

/** A message that only `serializeResult` can write. Its body is the parts, end to end. */
export function actionResult(parts: readonly Uint8Array[]): UnjoinedResult {
  return { ...create(ResultSchema), parts };
}

export function serializeResult(message: Message): Uint8Array[] {
  const { parts } = message as UnjoinedResult;
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return [
    new BinaryWriter().tag(ResultSchema.field.body.number, WireType.LengthDelimited).uint32(length).finish(),
    ...parts,
  ];
}
