/** The types of the language, under the names by which casts, arrays and the built-ins' signatures know them. */
import { BOOL, type DataType, FLOAT64, INSTANT, INT32, INT64, STRING } from "../../workers/columns/types.js";

export const FLOAT32: DataType = { kind: "float32" };
export const DATE: DataType = { kind: "date" };
export const DURATION: DataType = { kind: "duration", unit: "ns" };
export const LOCAL_TIME: DataType = { kind: "time", unit: "ns" };
export const LOCAL_DATE_TIME: DataType = { kind: "timestamp", unit: "ns", zone: null };
export const PERIOD: DataType = { kind: "interval", unit: "monthDayNano" };

const NAMED: readonly (readonly [names: string, type: DataType])[] = [
  ["boolean Boolean", BOOL],
  ["byte Byte", { kind: "int8" }],
  ["short Short", { kind: "int16" }],
  ["int Integer", INT32],
  ["long Long", INT64],
  ["float Float", FLOAT32],
  ["double Double", FLOAT64],
  ["char Character String", STRING],
  ["Instant ZonedDateTime", INSTANT],
  ["LocalDateTime", LOCAL_DATE_TIME],
  ["LocalDate", DATE],
  ["LocalTime", LOCAL_TIME],
  ["Duration", DURATION],
  ["Period", PERIOD],
];
const TYPES = new Map(NAMED.flatMap(([names, type]) => names.split(" ").map((name) => [name, type] as const)));

export function isTypeName(name: string): boolean {
  return TYPES.has(name);
}

export function namedType(name: string): DataType {
  return TYPES.get(name) as DataType;
}
