/** What Flight leaves to each server: the meaning of tickets, commands and the bodies of actions. */
import { isUtf8 } from "node:buffer";
import { create, type DescMessage, fromJsonString, type MessageShape } from "@bufbuild/protobuf";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import {
  type FlightDescriptor,
  FlightDescriptor_DescriptorType,
} from "../../../proto/gen/arrow/flight/protocol/flight_pb.js";
import { type Plan, PlanSchema } from "../../../proto/gen/transept/v1/plan_pb.js";
import type { Workspace } from "../../session/workspace.js";
import { fromProtobuf, requireFewFields } from "../request-size.js";

/** The tag of a plan's steps, and so its first byte in protobuf. */
const STEPS_TAG = 0x0a;
const JSON_START = /^[ \t\r\n]*\{/;
/** V8 quotes the text around a syntax error, which may be a secret, and the error is logged. */
const QUOTED_JSON = /, (\.\.\.)?".* is not valid JSON$/s;
const MOST_LEADING_SPACE = 1024;

export function textOf(bytes: Uint8Array, what: string): string {
  if (!isUtf8(bytes)) throw invalid(`${what} is not UTF-8. Send it as text.`);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
}

function startsLikeJson(bytes: Uint8Array): boolean {
  return JSON_START.test(Buffer.from(bytes.subarray(0, MOST_LEADING_SPACE)).toString("latin1"));
}

/** A message in protobuf or its JSON. No bytes at all are taken for an empty JSON object. */
export function parseMessage<Schema extends DescMessage>(
  schema: Schema,
  bytes: Uint8Array,
): { message: MessageShape<Schema>; isJson: boolean } {
  if (bytes.length === 0) return { message: create(schema), isJson: true };
  const fromJson = () => ({ message: fromJsonString(schema, textOf(bytes, "It")), isJson: true });
  const fromBinary = () => ({ message: fromProtobuf(schema, bytes), isJson: false });
  // Protobuf can start with a line feed and a brace too: they are the tag and the length of a field of 123 bytes.
  const parsers = !startsLikeJson(bytes) ? [fromBinary] : bytes[0] === STEPS_TAG ? [fromJson, fromBinary] : [fromJson];
  if (parsers[0] === fromJson) requireFewFields(bytes);
  const failures: string[] = [];
  for (const parse of parsers) {
    try {
      return parse();
    } catch (caught) {
      const { code, message } = TranseptError.from(caught);
      if (code === "RESOURCE_EXHAUSTED") throw caught;
      failures.push(message.replace(QUOTED_JSON, ""));
    }
  }
  throw invalid(
    `This is not a valid ${schema.typeName} in protobuf or JSON (${failures[0]}). Check it against the .proto files.`,
  );
}

/** The name of a table, or a plan. Text that is a table's name always means that table. */
export function readTicket(bytes: Uint8Array, workspace: Workspace): string | Plan {
  const name = isUtf8(bytes) ? textOf(bytes, "The ticket") : undefined;
  const isPlan = bytes[0] === STEPS_TAG || startsLikeJson(bytes);
  if (name !== undefined && (!isPlan || workspace.find(name) !== undefined)) return name;
  return parseMessage(PlanSchema, bytes).message;
}

/** The name in a descriptor that is a path, or undefined for a command. */
export function nameIn({ type, path }: FlightDescriptor): string | undefined {
  if (type === FlightDescriptor_DescriptorType.CMD) return undefined;
  if (path.length === 1 && path[0] !== "") return path[0];
  throw invalid(`The descriptor's path is ${JSON.stringify(path)}. Give it one element, the table's name.`);
}

export function planOf(target: string | Plan): Plan {
  return typeof target === "string"
    ? create(PlanSchema, { steps: [{ op: { case: "table", value: { name: target } } }] })
    : target;
}
