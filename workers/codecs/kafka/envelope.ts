/** The columns that say something about a message, other than what its key and value hold. */
import { type DataType, type Field, INSTANT, INT32, INT64, STRING } from "../../columns/types.js";
import type { ColumnBuilder } from "./column-builder.js";
import { ABSENT, type Records } from "./records.js";

interface EnvelopeColumn {
  readonly type: DataType;
  /** One without is left out unless a property names it. */
  readonly name?: string;
  write(column: ColumnBuilder, row: number, message: Records, receivedMillis: number): void;
}

/** The year 2262, where nanoseconds end. */
const MOST_MILLIS = 2 ** 63 / 1e6;

function writeInstant(column: ColumnBuilder, row: number, millis: number): void {
  if (millis < 0 || millis >= MOST_MILLIS) return;
  // The product is too large for a double to hold exactly, but is near enough to give the high word.
  const low = Math.imul(millis | 0, 1e6);
  column.setWords(row, low, Math.round((millis * 1e6 - (low >>> 0)) / 2 ** 32));
}

function writeLength(column: ColumnBuilder, row: number, start: number, end: number): void {
  if (start !== ABSENT) column.setNumber(row, end - start);
}

/** By their names in the properties, and in the table's order. */
export const ENVELOPE = {
  partition: {
    type: INT32,
    name: "KafkaPartition",
    write: (column, row, { partition }) => column.setNumber(row, partition),
  },
  offset: { type: INT64, name: "KafkaOffset", write: (column, row, { offset }) => column.setNumber(row, offset) },
  timestamp: {
    type: INSTANT,
    name: "KafkaTimestamp",
    write: (column, row, { timestamp }) => writeInstant(column, row, timestamp),
  },
  receivetime: { type: INSTANT, write: (column, row, _, received) => writeInstant(column, row, received) },
  keybytes: { type: INT32, write: (column, row, { keyStart, keyEnd }) => writeLength(column, row, keyStart, keyEnd) },
  valuebytes: {
    type: INT32,
    write: (column, row, { valueStart, valueEnd }) => writeLength(column, row, valueStart, valueEnd),
  },
} satisfies Record<string, EnvelopeColumn>;

export type EnvelopePart = keyof typeof ENVELOPE;

export function envelopeColumn(part: EnvelopePart): EnvelopeColumn {
  return ENVELOPE[part];
}

/** The parts that a dead letter starts with. */
export const DEAD_LETTER_ENVELOPE = ["partition", "offset", "timestamp"] as const;

export const DEAD_LETTER_FIELDS: readonly Field[] = [
  ...DEAD_LETTER_ENVELOPE.map((part) => ({ name: ENVELOPE[part].name, type: ENVELOPE[part].type })),
  { name: "Key", type: { kind: "binary" } },
  { name: "Value", type: { kind: "binary" } },
  { name: "Field", type: STRING },
  { name: "Error", type: STRING },
];
