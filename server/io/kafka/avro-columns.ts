/** The columns that an Avro schema gives. */
import { suggest } from "../../../errors/suggest.js";
import { invalid } from "../../../errors/transept-error.js";
import type { AvroRecord, AvroSchema, Wanted } from "../../../workers/codecs/kafka/avro-types.js";
import { type DataType, type Field, listOf, STRING } from "../../../workers/columns/types.js";

/** A record that is used in many places multiplies, so a short schema could have more fields than memory holds. */
const MOST_FIELDS = 10_000;

export interface AvroNaming {
  /** From a field's path to its column. */
  readonly mapping: ReadonlyMap<string, string>;
  readonly mappedOnly: boolean;
  /** The column of a schema that is not a record. */
  readonly wholeName: string;
}

/** A union of one type and null is that type, since any column may hold nulls. */
function withoutNull(schema: AvroSchema): AvroSchema {
  const others = schema.kind === "union" ? schema.branches.filter(({ kind }) => kind !== "null") : [];
  return others.length === 1 ? others[0] : schema;
}

function unreadable(path: string, what: string): Error {
  return invalid(
    `The Avro field ${JSON.stringify(path)} is ${what}, which no column can hold. Leave it out, with a mapping and mapped_only.`,
  );
}

export function avroColumns(root: AvroSchema, { mapping, mappedOnly, wholeName }: AvroNaming) {
  const fields: Field[] = [];
  const paths: string[] = [];
  let visits = 0;

  const fieldsOf = (record: AvroRecord, path: string, around: readonly AvroRecord[], want: typeof columnsIn) => {
    if (around.includes(record)) throw unreadable(path, "a record that contains itself");
    visits += record.fields.length;
    if (visits > MOST_FIELDS) throw invalid(`The Avro schema has more than ${MOST_FIELDS} fields. Give a smaller one.`);
    return record.fields.flatMap((field) => {
      const wanted = want(field.schema, path === "" ? field.name : `${path}.${field.name}`, [...around, record]);
      return wanted === undefined ? [] : [{ ...field, wanted }];
    });
  };

  /** A value that stays whole: a column's, or a part of one. */
  function whole(given: AvroSchema, path: string, around: readonly AvroRecord[]): Wanted & { type: DataType } {
    const schema = withoutNull(given);
    if (schema.kind === "union") throw unreadable(path, "a union of several types");
    if (schema.kind === "null") return { path, type: { kind: "null" } };
    if (schema.kind === "record") {
      const inner = fieldsOf(schema, path, around, whole);
      const type: DataType = {
        kind: "struct",
        fields: inner.map(({ name, wanted }) => ({ name, type: wanted.type as DataType })),
      };
      return { path, type, fields: inner };
    }
    if (!("items" in schema)) return { path, type: schema.type };
    const [items, isMap] = [whole(schema.items, path, around), schema.kind === "map"];
    const entry = [
      { name: "key", type: STRING },
      { name: "value", type: items.type },
    ];
    return { path, type: listOf(isMap ? { kind: "struct", fields: entry } : items.type), items, isMap };
  }

  /** A record's fields become columns of their own, unless the mapping names the record itself. */
  function columnsIn(given: AvroSchema, path: string, around: readonly AvroRecord[]): Wanted | undefined {
    const schema = withoutNull(given);
    if (path !== "") paths.push(path);
    const leadsToMapped = path === "" || [...mapping.keys()].some((mapped) => `${mapped}.`.startsWith(`${path}.`));
    if (mappedOnly && !leadsToMapped) return undefined;
    if (schema.kind === "record" && !mapping.has(path))
      return { path, fields: fieldsOf(schema, path, around, columnsIn) };
    const wanted = { ...whole(schema, path, around), column: fields.length };
    fields.push({ name: mapping.get(path) ?? (path.replaceAll(".", "__") || wholeName), type: wanted.type });
    return wanted;
  }

  const wanted = columnsIn(root, "", []) as Wanted;
  const stray = [...mapping.keys()].find((path) => !paths.includes(path));
  if (stray !== undefined)
    throw invalid(`The Avro schema has no field ${JSON.stringify(stray)}. ${suggest(stray, paths)}`);
  return { fields, wanted };
}
