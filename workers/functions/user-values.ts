/** Between columns and the JavaScript values of a module's function, which are those that a client's has. */
import type { Argument } from "../../functions/caller.js";
import type { Returned } from "../../functions/returned.js";
import { decimalText, isoDate, isoTime, isoTimestamp } from "../../functions/value-text.js";
import type { BytesDictionary } from "../columns/bytes-dictionary.js";
import { type Cell, columnFromCells, readCell } from "../columns/cells.js";
import { allocateColumn, type Column, type Dictionary, isNullAt, type Values } from "../columns/column.js";
import { allocate, bytesOf, idRange, setBytes, sharedIds } from "../columns/memory.js";
import { type DataType, isFloat, isInteger, listOf, NANOS_PER_UNIT, STRING } from "../columns/types.js";
import { textReader } from "../formula/values.js";
import { TextWriter } from "../formula/writers.js";

const UNITS = ["s", "ms", "us", "ns"];

function userValue(type: DataType, cell: Cell): unknown {
  if (cell === null) return null;
  const parts = cell as Cell[];
  switch (type.kind) {
    case "binary":
      // A copy, which the function is free to change.
      return new Uint8Array(cell as Uint8Array);
    case "date":
      return isoDate(cell as number);
    case "time":
      return isoTime(cell as bigint, UNITS.indexOf(type.unit));
    case "timestamp":
      return isoTimestamp(cell as bigint, UNITS.indexOf(type.unit), type.zone !== null);
    case "duration":
      return (cell as bigint) * NANOS_PER_UNIT[type.unit];
    case "decimal":
      return decimalText(cell as bigint, type.scale);
    case "list":
      return parts.map((item) => userValue(type.item.type, item));
    case "struct":
      return Object.fromEntries(type.fields.map((field, at) => [field.name, userValue(field.type, parts[at])]));
    case "union": {
      const inUse = parts[type.fields.length] as number;
      return userValue(type.fields[inUse].type, parts[inUse]);
    }
    default:
      return cell;
  }
}

/** Numbers without nulls come as a typed array. It is the table's own memory unless `isExposed`. */
export function argumentOf(column: Column, isExposed: boolean): Argument {
  const { type, length, values, validity, dictionary } = column;
  if ((isInteger(type) || isFloat(type)) && !validity?.subarray(0, length).includes(0))
    return isExposed ? values.slice(0, length) : values;
  const readText = type.kind === "string" ? textReader(dictionary as BytesDictionary) : undefined;
  const argument = new Array<unknown>(length);
  for (let row = 0; row < length; row++) {
    if (isNullAt(column, row)) argument[row] = null;
    else argument[row] = readText ? readText(values[row] as number) : userValue(type, readCell(column, row));
  }
  return argument;
}

function sharedCopy(bytes: Uint8Array): Uint8Array {
  const copy = allocate<Uint8Array>(Uint8Array, bytes.length);
  setBytes(copy, bytes);
  return copy;
}

export function validityOf({ validity }: Returned): Uint8Array | null {
  return validity && sharedCopy(validity);
}

function withEntries(returned: Returned, type: DataType, dictionary: Dictionary): Column {
  const { length } = returned;
  const values = new Int32Array(idRange(0, length).buffer, 0, length);
  return { type, length, values, validity: validityOf(returned), dictionary };
}

export function columnOf(returned: Returned): Column {
  const { length } = returned;
  switch (returned.kind) {
    case "null":
      return allocateColumn({ kind: "null" }, length);
    case "binary":
      return columnFromCells({ kind: "binary" }, returned.values);
    case "string": {
      const writer = new TextWriter();
      const column = allocateColumn(STRING, length, { dictionary: null });
      for (const [row, text] of returned.values.entries()) if (text !== null) column.values[row] = writer.codeOf(text);
      return { ...column, validity: validityOf(returned), dictionary: { ...writer.dictionary, index: null } };
    }
    case "list": {
      const [items, offsets] = [columnOf(returned.items), sharedIds(returned.offsets)];
      return withEntries(returned, listOf(items.type), { kind: "list", size: length, offsets, items });
    }
    case "struct": {
      const children = returned.fields.map(([, values]) => columnOf(values));
      const fields = returned.fields.map(([name], at) => ({ name, type: children[at].type }));
      return withEntries(returned, { kind: "struct", fields }, { kind: "struct", size: length, children });
    }
    default: {
      const { kind, values } = returned;
      const column = allocateColumn(kind === "timestamp" ? { kind, unit: "ms", zone: "UTC" } : { kind }, length);
      setBytes(bytesOf(column.values), bytesOf(values as Values));
      return { ...column, validity: validityOf(returned) };
    }
  }
}
