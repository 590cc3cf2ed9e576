/** The cases of test/data/written: files that other tools wrote, each with the table that it must give. */
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import * as arrow from "apache-arrow";
import { expect } from "vitest";
import { plainTypeName, plainValues } from "./plain-tables.js";

export const WRITTEN = fileURLToPath(new URL("../data/written/", import.meta.url));

const listed = JSON.parse(readFileSync(`${WRITTEN}expected.json`, "utf8"));

export const WRITTEN_CASES = listed.map(({ path, expect: answer }) => ({
  path,
  answer: listed.find((other) => other.path === answer.same_as)?.expect ?? answer,
}));

function typeText(type): string {
  const members = (fields) => fields.map((field) => typeText(field.type));
  if (arrow.DataType.isDictionary(type)) return typeText(type.dictionary);
  if (arrow.DataType.isMap(type)) return `map<${members(type.children[0].type.children)}>`;
  if (arrow.DataType.isStruct(type))
    return `struct<${members(type.children).map((member, at) => `${type.children[at].name}:${member}`)}>`;
  if (type.children?.length === 1) return `list<${members(type.children)}>`;
  if (arrow.DataType.isTime(type)) return ["time[s]", "time[ms]", "time[us]", "time"][type.unit];
  if (arrow.DataType.isFixedSizeBinary(type)) return `binary(${type.byteWidth})`;
  return /binary/i.test(String(type)) ? "binary" : plainTypeName(type);
}

function clockText(count, unit: number): string {
  const perSecond = 1000n ** BigInt(unit);
  const fraction = `.${String(BigInt(count) % perSecond).padStart(unit * 3, "0")}`.replace(/\.?0*$/, "");
  return new Date(Number(BigInt(count) / perSecond) * 1000).toISOString().slice(11, 19) + fraction;
}

function dataValues(data: arrow.Data): unknown[] {
  const { type } = data;
  const each = (read) => Array.from({ length: data.length }, (_, row) => (data.getValid(row) ? read(row) : null));
  const vector = new arrow.Vector([data]);
  if (arrow.DataType.isTime(type)) return each((row) => clockText(data.values[row], type.unit));
  if (typeText(type).startsWith("binary")) return each((row) => Buffer.from(vector.get(row)).toString("hex"));
  if (data.children.length === 0) return plainValues(vector);
  const children = data.children.map(dataValues);
  if (arrow.DataType.isStruct(type))
    return each((row) => Object.fromEntries(type.children.map(({ name }, at) => [name, children[at][row]])));
  const items = arrow.DataType.isMap(type) ? children[0].map(Object.values) : children[0];
  const start = (row) => Number(data.valueOffsets?.[row] ?? row * data.stride);
  return each((row) => items.slice(start(row), start(row + 1)));
}

/** In an expected type, `|` separates alternatives and `*` is any text. */
function allows(pattern: string, type: string): boolean {
  return new RegExp(`^(${pattern.replace(/[()[\]]/g, "\\$&").replaceAll("*", ".*")})$`).test(type);
}

function comparable(value, type: string) {
  if (Array.isArray(value)) return value.map((item) => comparable(item, type));
  if (value === "-0.0" && type.includes("float")) return -0;
  if (typeof value === "number" && type.includes("float32")) return Math.fround(value);
  return typeof value === "string" && type.includes("timestamp*") ? value.replace(/Z$/, "") : value;
}

export function expectWritten(table: arrow.Table, { schema, rows }): void {
  const found = table.schema.fields.map(({ name, type }, at) => {
    const pattern = schema[at]?.[1] ?? "";
    return [name, allows(pattern, typeText(type)) ? pattern : typeText(type)];
  });
  expect(found).toEqual(schema);
  expect(table.numRows).toBe(rows.length);
  for (const [at, [name, type]] of schema.entries()) {
    const values = table.getChildAt(at).data.flatMap(dataValues);
    expect(comparable(values, type), name).toEqual(
      comparable(
        rows.map((row) => row[at]),
        type,
      ),
    );
  }
}
