/** From what a function returned to the type that its call has. */
import { listOfItem, RowFailure } from "../../functions/row-failure.js";
import { cellFromText } from "../columns/cell-text.js";
import { type Cell, columnFromCells, readCell } from "../columns/cells.js";
import {
  allocateColumn,
  type Column,
  isNullAt,
  type ListDictionary,
  type StructDictionary,
} from "../columns/column.js";
import { type DataType, isFloat, isInteger, isNumeric, NANOS_PER_UNIT, typeName } from "../columns/types.js";
import { doubleToInt, doubleToLong, longToInt } from "../formula/functions/numbers.js";
import { javaText } from "../formula/java-text.js";
import { NANOS_PER_DAY } from "../formula/time/calendar.js";
import { hasTimeUnit } from "../formula/values.js";
import { defineKernel } from "../kernels/kernel.js";
import { LoopBuilder } from "../kernels/loop-builder.js";
import { type Outcome, outcomeOf } from "./outcome.js";

/** The type of a call, and where it comes from. Only a cast may cut a number short. */
export interface Wanted {
  readonly type: DataType;
  readonly by: "declaration" | "cast" | "values";
}

const MOST_SHOWN = 60;

/** A value for a message. */
export function shownAt(column: Column, row: number): string {
  if (column.dictionary !== null && column.dictionary.kind !== "bytes" && !isNullAt(column, row))
    return `a ${column.type.kind}`;
  const cell = readCell(column, row);
  const text = typeof cell === "string" ? JSON.stringify(cell.slice(0, MOST_SHOWN)) : javaText(column.type, cell);
  return text.length > MOST_SHOWN ? `${text.slice(0, MOST_SHOWN)}…` : text;
}

function misfit(column: Column, row: number, { type, by }: Wanted): RowFailure {
  const rule = {
    declaration: `its type is ${typeName(type)}`,
    cast: `it is cast to ${typeName(type)}`,
    values: `its other values are of type ${typeName(type)}. Declare its type, or cast the call`,
  }[by];
  return new RowFailure(row, `It returned ${shownAt(column, row)}, but ${rule}.`);
}

const isPlainNumber = (type: DataType): boolean => isInteger(type) || isFloat(type);
const isLong = (type: DataType): boolean => /^u?int64$/.test(type.kind);

/** Writes numbers into a column of another numeric type. It leaves validity alone. */
export function convertNumbers(column: Column, target: Column, wanted: Wanted): void {
  const [from, to] = [column.type, target.type];
  const builder = new LoopBuilder();
  const [keep, cut] = isLong(to)
    ? [isLong(from), doubleToLong]
    : [!isLong(from) && !isFloat(from), isLong(from) ? longToInt : doubleToInt];
  // doubleToInt saturates, which would lose the upper half of a uint32.
  const isKept = keep || (to.kind === "uint32" && !isLong(from));
  const converted = isFloat(to) ? "Number(value)" : isKept ? "value" : `${builder.bind(cut)}(value)`;
  // Nothing is rounded to suit a type that nobody asked for.
  const isExact = isFloat(to) ? wanted.by === "values" : wanted.by !== "cast";
  const differs = isFloat(to) ? "target[row] != value && value === value" : "target[row] != value";
  const check = `if (${differs} && (validity === null || validity[row] !== 0)) return row;`;
  const loop = builder.compile<(...arrays: unknown[]) => number>(
    `function convert_${from.kind}_${to.kind}(values, validity, target) {
      for (let row = 0; row < values.length; row++) {
        const value = values[row];
        target[row] = ${converted};
        ${isExact ? check : ""}
      }
      return -1;
    }`,
    0,
  );
  const failed = loop(column.values.subarray(0, column.length), column.validity, target.values);
  if (failed >= 0) throw misfit(column, failed, wanted);
}

function inUnitOf(nanos: bigint, type: DataType): Cell | undefined {
  const per = hasTimeUnit(type) ? NANOS_PER_UNIT[type.unit] : NANOS_PER_DAY;
  const count = nanos / per;
  if (nanos % per !== 0n || BigInt.asIntN(64, count) !== count) return undefined;
  return type.kind === "date" ? Number(count) : count;
}

/** Undefined where the type cannot hold the value. */
function convertCell(cell: Cell, from: DataType, { type, by }: Wanted): Cell | undefined {
  if (cell === null) return null;
  if (hasTimeUnit(from) && (from.kind === type.kind || (from.kind === "timestamp" && type.kind === "date")))
    return inUnitOf((cell as bigint) * NANOS_PER_UNIT[from.unit], type);
  if (isNumeric(from) && isNumeric(type))
    return cellFromText(from.kind === "decimal" ? javaText(from, cell) : String(cell), type);
  if (by !== "declaration") return undefined;
  // These are the forms in which a JavaScript function is given such values.
  if (type.kind === "duration" && isPlainNumber(from)) return cellFromText(String(cell), type);
  const isWrittenAsText = hasTimeUnit(type) || type.kind === "date" || type.kind === "decimal";
  return isWrittenAsText && from.kind === "string" && cell !== "" ? cellFromText(cell as string, type) : undefined;
}

function conformLists(column: Column, wanted: Wanted, item: DataType): Column {
  const lists = column.dictionary as ListDictionary;
  const rowOf = (at: number): number => rowWithCode(column, listOfItem(lists.offsets, at));
  const items = RowFailure.renumbering(rowOf, () => conform(lists.items, { ...wanted, type: item }));
  return { ...column, type: wanted.type, dictionary: { ...lists, items } };
}

function rowWithCode(column: Column, code: number): number {
  return Math.max(
    0,
    (column.values as Int32Array).findIndex((each, row) => each === code && !isNullAt(column, row)),
  );
}

/** Fields go by name, and one that is left out is null. */
function conformStructs(column: Column, wanted: Wanted, names: string[], type: DataType & { kind: "struct" }): Column {
  const structs = column.dictionary as StructDictionary;
  const children = type.fields.map((field) => {
    const child = structs.children[names.indexOf(field.name)] ?? allocateColumn({ kind: "null" }, structs.size);
    return RowFailure.renumbering(
      (code) => rowWithCode(column, code),
      () => conform(child, { ...wanted, type: field.type }),
    );
  });
  return { ...column, type, dictionary: { ...structs, children } };
}

/** Fails with a RowFailure, at the first value that the type cannot hold. */
export function conform(column: Column, wanted: Wanted): Column {
  const [from, { type }] = [column.type, wanted];
  if (from.kind === "null") return allocateColumn(type, column.length, { nullable: true });
  if (from.kind === "list" && type.kind === "list") return conformLists(column, wanted, type.item.type);
  if (from.kind === "struct" && type.kind === "struct") {
    const names = from.fields.map(({ name }) => name);
    if (names.every((name) => type.fields.some((field) => field.name === name)))
      return conformStructs(column, wanted, names, type);
  }
  if (typeName(from) === typeName(type)) return { ...column, type };
  if (isPlainNumber(from) && isPlainNumber(type)) {
    const target = { ...allocateColumn(type, column.length), validity: column.validity };
    convertNumbers(column, target, wanted);
    return target;
  }
  const cells = Array.from({ length: column.length }, (_, row) => {
    const cell = convertCell(readCell(column, row), from, wanted);
    if (cell === undefined) throw misfit(column, row, wanted);
    return cell;
  });
  return columnFromCells(type, cells);
}

export const conformKernel = defineKernel(
  import.meta.url,
  function conformColumn({ column, wanted }: { column: Column; wanted: Wanted }): Outcome<Column> {
    return outcomeOf(() => conform(column, wanted));
  },
);
