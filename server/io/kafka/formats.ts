/** From the spec of a key or a value to the format that the pool decodes. */
import { suggest } from "../../../errors/suggest.js";
import { invalid } from "../../../errors/transept-error.js";
import type { AvroSchema } from "../../../workers/codecs/kafka/avro-types.js";
import type { Format } from "../../../workers/codecs/kafka/decode.js";
import type { JsonField } from "../../../workers/codecs/kafka/json.js";
import { isJsonType } from "../../../workers/codecs/kafka/json-values.js";
import { SIMPLE_KINDS } from "../../../workers/codecs/kafka/simple.js";
import { type DataType, type Field, typeName } from "../../../workers/columns/types.js";
import { namesOf } from "../../engine/schema.js";
import { avroColumns } from "./avro-columns.js";
import { parseAvroSchema } from "./avro-schema.js";
import type { Properties, Side } from "./properties.js";
import type { SchemaRegistry } from "./schema-registry.js";

type Mapping = ReadonlyMap<string, string>;

export type Spec =
  | { readonly kind: "ignore" }
  /** What is undefined is taken from the properties. */
  | { readonly kind: "simple"; readonly name?: string; readonly type?: DataType }
  | { readonly kind: "json"; readonly fields: readonly Field[]; readonly mapping: Mapping }
  | {
      readonly kind: "avro";
      readonly schema: string;
      readonly version: string;
      readonly mapping: Mapping;
      readonly mappedOnly: boolean;
    };

export interface FormatSources {
  readonly properties: Properties;
  readonly registry: SchemaRegistry | undefined;
  /** The registry's schemas by id, which fills as messages name them. */
  readonly writers: ReadonlyMap<number, AvroSchema | null>;
  readonly signal: AbortSignal;
}

const IGNORED: Format = { kind: "ignored", fields: [] };
const WHOLE_NAMES = { key: "KafkaKey", value: "KafkaValue" };

/** Java's names for types, as a property or a deserializer's class has them, in lower case. */
const JAVA_KINDS: ReadonlyMap<string, string> = new Map([
  ["boolean", "bool"],
  ["byte", "int8"],
  ["short", "int16"],
  ["int", "int32"],
  ["integer", "int32"],
  ["long", "int64"],
  ["float", "float32"],
  ["double", "float64"],
  ["uuid", "string"],
  ["byte[]", "binary"],
  ["bytes", "binary"],
  ["bytearray", "binary"],
  ["bytebuffer", "binary"],
]);

function typeInProperties(side: Side, properties: Properties): DataType | undefined {
  const declared = properties.text(`transept.${side}.column.type`);
  const given = (declared ?? properties.text(`${side}.deserializer`))?.trim().toLowerCase();
  if (given === undefined) return undefined;
  const name = given.replace(/^.*\.|deserializer$/g, "");
  const kind = JAVA_KINDS.get(name) ?? name;
  if (SIMPLE_KINDS.includes(kind)) return { kind } as DataType;
  const property = declared === undefined ? `${side}.deserializer` : `transept.${side}.column.type`;
  throw invalid(
    `The Kafka property ${property} names no simple type. Choose from ${SIMPLE_KINDS.join(", ")}, or give a ${side} spec.`,
  );
}

function simpleFormat(side: Side, spec: Spec & { kind: "simple" }, properties: Properties): Format {
  const name = spec.name ?? properties.exact(`transept.${side}.column.name`);
  if (name === "") return IGNORED;
  const type = spec.type ?? typeInProperties(side, properties);
  if (type === undefined && name === undefined && side === "key") return IGNORED;
  if (type === undefined)
    throw invalid(
      `Nothing says what type the messages' ${side}s have. Give a ${side} spec with one, or set transept.${side}.column.type.`,
    );
  if (!SIMPLE_KINDS.includes(type.kind))
    throw invalid(`A simple spec cannot read ${typeName(type)}. Choose from ${SIMPLE_KINDS.join(", ")}.`);
  return { kind: "simple", fields: [{ name: name ?? WHOLE_NAMES[side], type }] };
}

function jsonField(label: string): JsonField {
  if (!label.startsWith("/")) return { label, path: [label] };
  if (/~(?![01])/.test(label))
    throw invalid(`${JSON.stringify(label)} is not a JSON Pointer. Write a ~ in a name as ~0.`);
  const steps = label.slice(1).split("/");
  return { label, path: steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~")) };
}

function jsonFormat({ fields, mapping }: Spec & { kind: "json" }): Format {
  if (fields.length === 0) throw invalid("A JSON spec has no columns. Define at least one.");
  const names = namesOf(fields);
  const labels = new Map<string, string>();
  for (const [label, column] of mapping) {
    const quoted = JSON.stringify(column);
    if (!names.includes(column))
      throw invalid(
        `The mapping, which goes from JSON field to column, names ${quoted}, and there is no such column. ${suggest(column, names)}`,
      );
    if (labels.has(column)) throw invalid(`Two JSON fields are mapped to the column ${quoted}. Keep one.`);
    labels.set(column, label);
  }
  const sources = fields.map(({ name, type }) => {
    if (!isJsonType(type))
      throw invalid(
        `The column ${JSON.stringify(name)} is ${typeName(type)}, which is not read from JSON. Read it as a string, or read its parts with JSON Pointers.`,
      );
    const label = labels.get(name);
    return label === undefined ? { label: name, path: [name] } : jsonField(label);
  });
  return { kind: "json", fields, sources };
}

async function avroFormat(
  side: Side,
  spec: Spec & { kind: "avro" },
  { registry, writers, signal }: FormatSources,
): Promise<Format> {
  const isInline = /^\s*[{["]/.test(spec.schema);
  if (!/^(latest|[1-9]\d*)$/.test(spec.version) || (isInline && spec.version !== "latest"))
    throw invalid(
      `The schema version is ${JSON.stringify(spec.version)}. Give a number or "latest", and only with a subject's name.`,
    );
  const texts = isInline ? [spec.schema] : await registry?.bySubject(spec.schema, spec.version, signal);
  if (texts === undefined)
    throw invalid(
      `${JSON.stringify(spec.schema)} is not a schema in JSON. If it is a subject, set schema.registry.url.`,
    );
  const schema = parseAvroSchema(texts);
  const columns = avroColumns(schema, { ...spec, wholeName: WHOLE_NAMES[side] });
  if (columns.fields.length === 0) throw invalid("An Avro spec has no columns. Map at least one field.");
  return { kind: "avro", ...columns, writers: registry === undefined ? schema : writers };
}

export async function formatOf(side: Side, spec: Spec, sources: FormatSources): Promise<Format> {
  if (spec.kind === "simple") return simpleFormat(side, spec, sources.properties);
  if (spec.kind === "avro") return avroFormat(side, spec, sources);
  return spec.kind === "json" ? jsonFormat(spec) : IGNORED;
}
