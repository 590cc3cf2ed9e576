/** Giving a file's column the table's type. No value changes: one that would is an error. */
import { TranseptError } from "../../../../errors/transept-error.js";
import { readWords, writeWords } from "../../../columns/cells.js";
import { allocateColumn, type Column, isNullAt, lanesOf, type NumberValues } from "../../../columns/column.js";
import { type DataType, isFloat, isInteger, NANOS_PER_UNIT, typeName } from "../../../columns/types.js";

export function doesNotFit(value: string, type: DataType): TranseptError {
  return new TranseptError("OUT_OF_RANGE", `${value} does not fit in ${typeName(type)}. Ask for a type that holds it.`);
}

function isExact(type: DataType): boolean {
  return isInteger(type) || type.kind === "decimal";
}

/** Whether values of one type can be tried in another. */
export function canCast(from: DataType, to: DataType): boolean {
  if (from.kind === "null" || typeName(from) === typeName(to)) return true;
  if (from.kind === "list" && to.kind === "list") return canCast(from.item.type, to.item.type);
  if (from.kind === "struct" && to.kind === "struct") {
    return to.fields.every(({ name, type }) =>
      canCast(from.fields.find((own) => own.name === name)?.type ?? type, type),
    );
  }
  if (isFloat(to)) return isFloat(from) || isInteger(from);
  if (isExact(to)) return isExact(from);
  if (to.kind === "binary") return from.kind === "string";
  return from.kind === to.kind && to.kind !== "interval" && "unit" in to;
}

/** How many of a type's steps make one: of a number, or of a second. */
function stepsOf(type: DataType): bigint {
  if (type.kind === "decimal") return 10n ** BigInt(type.scale);
  return type.kind !== "interval" && "unit" in type ? NANOS_PER_UNIT.s / NANOS_PER_UNIT[type.unit] : 1n;
}

function castNumbers(column: Column, target: Column): void {
  const [from, to] = [column.values as NumberValues, target.values as NumberValues];
  to.set(from);
  for (let row = 0; row < column.length; row++) {
    if (to[row] !== from[row] && !Number.isNaN(from[row]) && !isNullAt(column, row))
      throw doesNotFit(`The value ${from[row]}`, target.type);
  }
}

function castBigInts(column: Column, target: Column): void {
  const [from, to, { type }] = [column.values, target.values, target];
  const [fromSteps, toSteps] = [stepsOf(column.type), stepsOf(type)];
  const [fromLanes, toLanes] = [lanesOf(column.type), lanesOf(type)];
  const limit = type.kind === "decimal" ? 10n ** BigInt(type.precision) : undefined;
  const isBig = to instanceof BigInt64Array || to instanceof BigUint64Array;
  for (let row = 0; row < column.length; row++) {
    if (isNullAt(column, row)) continue;
    const value =
      column.type.kind === "decimal" ? readWords(from as Int32Array, row * fromLanes, fromLanes) : BigInt(from[row]);
    const cast = fromSteps === toSteps ? value : (value * toSteps) / fromSteps;
    if (limit !== undefined) writeWords(to as Int32Array, row * toLanes, toLanes, cast);
    else to[row] = isBig ? cast : Number(cast);
    const fits = limit === undefined ? BigInt(to[row]) === cast : -limit < cast && cast < limit;
    if (!fits || (fromSteps > toSteps && cast * fromSteps !== value * toSteps))
      throw doesNotFit(`The value ${value}${fromSteps === 1n ? "" : `/${fromSteps}`}`, type);
  }
}

function nulls(type: DataType, length: number): Column {
  return allocateColumn(type, length, { nullable: true });
}

/** `canCast` must allow it. */
export function castColumn(column: Column, type: DataType): Column {
  const { type: from, dictionary, length } = column;
  if (from.kind === "null") return nulls(type, length);
  if (type.kind === "list" && dictionary?.kind === "list")
    return { ...column, type, dictionary: { ...dictionary, items: castColumn(dictionary.items, type.item.type) } };
  if (type.kind === "struct" && from.kind === "struct" && dictionary?.kind === "struct") {
    const children = type.fields.map((field, place) => {
      const at =
        from.fields[place]?.name === field.name ? place : from.fields.findIndex(({ name }) => name === field.name);
      return at < 0 ? nulls(field.type, dictionary.size) : castColumn(dictionary.children[at], field.type);
    });
    return { ...column, type, dictionary: { ...dictionary, children } };
  }
  const isSameTime = "unit" in from && "unit" in type && from.unit === type.unit;
  if (dictionary !== null || isSameTime || typeName(from) === typeName(type)) return { ...column, type };
  const target = { ...allocateColumn(type, length), validity: column.validity };
  const isNumber = (side: DataType): boolean => isFloat(side) || (isInteger(side) && !side.kind.endsWith("64"));
  (isNumber(from) && isNumber(type) ? castNumbers : castBigInts)(column, target);
  return target;
}
