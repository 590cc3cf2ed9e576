/** The limits on one request, which hold before it is decoded. */
import { type DescMessage, fromBinary, type MessageShape } from "@bufbuild/protobuf";
import { BinaryReader, WireType } from "@bufbuild/protobuf/wire";
import { pastLimit } from "../../errors/limits.js";
import { TranseptError } from "../../errors/transept-error.js";

/** Decoding makes an object for each, on the main thread, and of a hundred times the size that it had on the wire. */
const MOST_FIELDS = 2_000_000;
/** The decoder refuses anything deeper. */
const MOST_DEPTH = 100;
const COMMA = 0x2c;

export function messageTooLarge(limit: number, advice = ", or raise --max-message-size"): TranseptError {
  return new TranseptError(
    "RESOURCE_EXHAUSTED",
    `A message is larger than the limit of ${limit} bytes. Send the data in smaller batches or pieces${advice}.`,
  );
}

function tooManyFields(): TranseptError {
  return pastLimit(MOST_FIELDS, "fields in one request", "Upload a long list of values as a table, and use whereIn");
}

/** What is left of `allowance` after the message's fields, and those of the messages in it. It stops below zero. */
function spend(schema: DescMessage, bytes: Uint8Array, allowance: number, depth: number): number {
  const reader = new BinaryReader(bytes);
  let left = allowance;
  while (reader.pos < reader.len && --left >= 0) {
    const [number, wireType] = reader.tag();
    const field = schema.fields.find((each) => each.number === number);
    const isDelimited = wireType === WireType.LengthDelimited;
    if (isDelimited && field?.message && depth < MOST_DEPTH)
      left = spend(field.message, reader.bytes(), left, depth + 1);
    // A packed list has at most a value for each byte.
    else if (isDelimited && field?.fieldKind === "list" && field.packed) left -= reader.bytes().length;
    else reader.skip(wireType, number);
  }
  return left;
}

export function fromProtobuf<Schema extends DescMessage>(schema: Schema, bytes: Uint8Array): MessageShape<Schema> {
  if (bytes.length > MOST_FIELDS && spend(schema, bytes, MOST_FIELDS, 0) < 0) throw tooManyFields();
  return fromBinary(schema, bytes);
}

/** The same limit for JSON, whose fields are told by their commas. */
export function requireFewFields(json: Uint8Array): void {
  for (let at = json.indexOf(COMMA), commas = 1; at >= 0; at = json.indexOf(COMMA, at + 1))
    if (++commas > MOST_FIELDS) throw tooManyFields();
}
