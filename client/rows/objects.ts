/** From Arrow to JavaScript values. Arrow's own getters round times to milliseconds and leave decimals unscaled. */
import { type Table as ArrowTable, type Data, DataType, DateUnit, type Field, Vector } from "apache-arrow";

/**
 * A cell, with nothing lost. 64-bit integers, and durations in nanoseconds, are bigints. Dates, times and timestamps
 * are ISO 8601 text, and decimals are text. A list is an array, a struct an object, and a map an array of pairs.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | Value[] | { [name: string]: Value };

export type Row = Record<string, Value>;

const SECONDS_PER_DAY = 86_400n;
const DAYS_PER_400_YEARS = 146_097;

function divideDown(count: bigint, divisor: bigint): [quotient: bigint, remainder: bigint] {
  const remainder = ((count % divisor) + divisor) % divisor;
  return [(count - remainder) / divisor, remainder];
}

/** The calendar repeats every 400 years, which brings any day within the range of a Date. */
function isoDate(days: number): string {
  const cycles = Math.floor(days / DAYS_PER_400_YEARS);
  const text = new Date((days - cycles * DAYS_PER_400_YEARS) * 86_400_000).toISOString();
  const year = Number(text.slice(0, 4)) + cycles * 400;
  return `${year < 0 ? "-" : year > 9999 ? "+" : ""}${String(Math.abs(year)).padStart(4, "0")}${text.slice(4, 10)}`;
}

/** Arrow numbers its units from seconds, at 0, to nanoseconds, at 3. */
function isoTime(count: bigint, unit: number): string {
  const [seconds, fraction] = divideDown(count, 1000n ** BigInt(unit));
  const digits = `.${String(fraction).padStart(unit * 3, "0")}`.replace(/(\.0|\.?(000)+)$/, "");
  return new Date(Number(seconds) * 1000).toISOString().slice(11, 19) + digits;
}

function scaledText(words: Uint32Array, scale: number): string {
  const unsigned = words.reduceRight((sum, word) => (sum << 32n) | BigInt(word), 0n);
  const unscaled = BigInt.asIntN(words.length * 32, unsigned);
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** Unlike assignment, `fromEntries` takes `__proto__` for a name like any other. */
function rowReader(fields: readonly Field[], children: readonly Data[]): (row: number) => Row {
  const readers = children.map(cellReader);
  return (row) => Object.fromEntries(fields.map(({ name }, at) => [name, readers[at](row)]));
}

function listReader(data: Data, readItem: (item: number) => Value): (row: number) => Value {
  const start = (row: number): number => Number(data.valueOffsets?.[row] ?? row * data.stride);
  return (row) => Array.from({ length: start(row + 1) - start(row) }, (_, at) => readItem(start(row) + at));
}

function presentReader(data: Data): (row: number) => Value {
  const { type, values, children, stride } = data;
  if (DataType.isDate(type))
    return (row) => isoDate(Math.floor(Number(values[row]) / (type.unit === DateUnit.DAY ? 1 : 86_400_000)));
  if (DataType.isTime(type)) return (row) => isoTime(BigInt(values[row]), type.unit);
  if (DataType.isDuration(type)) return (row) => values[row] * 1000n ** BigInt(3 - type.unit);
  if (DataType.isTimestamp(type)) {
    return (row) => {
      const [days, rest] = divideDown(values[row], SECONDS_PER_DAY * 1000n ** BigInt(type.unit));
      return `${isoDate(Number(days))}T${isoTime(rest, type.unit)}${type.timezone ? "Z" : ""}`;
    };
  }
  if (DataType.isDecimal(type))
    return (row) => scaledText(values.subarray(row * stride, (row + 1) * stride), type.scale);
  if (DataType.isDictionary(type)) {
    const entries = data.dictionary === undefined ? [] : columnValues(data.dictionary);
    return (row) => entries[Number(values[row])];
  }
  if (DataType.isStruct(type)) return rowReader(type.children, children);
  if (DataType.isMap(type)) {
    const readers = children[0].children.map(cellReader);
    return listReader(data, (item) => readers.map((read) => read(item)));
  }
  if (children.length === 1 && !DataType.isUnion(type)) return listReader(data, cellReader(children[0]));
  const vector = new Vector([data]);
  return DataType.isInterval(type) ? (row) => [...vector.get(row)] : (row) => vector.get(row);
}

function cellReader(data: Data): (row: number) => Value {
  const read = presentReader(data);
  return data.nullCount === 0 ? read : (row) => (data.getValid(row) ? read(row) : null);
}

/** @internal */
export function columnValues(column: Vector): Value[] {
  return column.data.flatMap((data) => {
    const read = cellReader(data);
    return Array.from({ length: data.length }, (_, row) => read(row));
  });
}

/** @internal */
export function objectsFromArrow({ schema, batches }: Pick<ArrowTable, "schema" | "batches">): Row[] {
  return batches.flatMap(({ data }) => {
    const read = rowReader(schema.fields, data.children);
    return Array.from({ length: data.length }, (_, row) => read(row));
  });
}
