import { type DescMessage, type Message, ScalarType, toBinary } from "@bufbuild/protobuf";

const LEAST_BYTES_APART = 16 << 10;
/** As many as four bytes of a varint can count. */
const MOST_BYTES_APART = 2 ** 28 - 1;
const MOST_ONE_BYTE_TAG = 15;
const LENGTH_DELIMITED = 2;

/**
 * A message in protobuf, in parts. A large field of bytes is a part by itself, where `toBinary` would copy it three times.
 *
 * That field comes first, and is padded with empty values of itself, which it overrides. With gRPC's five bytes in front it
 * then starts at byte 16, so the receiver can read Arrow from it where it lies.
 */
export function serializeInParts(schema: DescMessage, message: Message): Uint8Array[] {
  for (const field of schema.fields) {
    const isBytes = field.fieldKind === "scalar" && field.scalar === ScalarType.BYTES && !field.proto.proto3Optional;
    const bytes: Uint8Array | undefined = isBytes ? Reflect.get(message, field.localName) : undefined;
    if (bytes === undefined || field.number > MOST_ONE_BYTE_TAG) continue;
    if (bytes.length < LEAST_BYTES_APART || bytes.length > MOST_BYTES_APART) continue;
    const tag = (field.number << 3) | LENGTH_DELIMITED;
    const length = [0, 7, 14, 21].map((shift) => ((bytes.length >> shift) & 0x7f) | (shift < 21 ? 0x80 : 0));
    const rest = toBinary(schema, { ...message, [field.localName]: new Uint8Array() });
    return [Uint8Array.of(tag, 0, tag, 0, tag, 0, tag, ...length), bytes, rest];
  }
  return [toBinary(schema, message)];
}
