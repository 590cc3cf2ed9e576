/**
 * A field's notes (its layout, and `required`) tell how the data arrived, and operations carry them along unread.
 * Before writing, each is held against the data, and kept only if it is still true.
 */
import { float64ToUint16, uint16ToFloat64 } from "apache-arrow/util/math";
import {
  type Column,
  isNullAt,
  type ListDictionary,
  type StructDictionary,
  trimValidity,
} from "../../columns/column.js";
import { allocate, idRange } from "../../columns/memory.js";
import { type ArrowLayout, type DataType, type Field, INT32, type IntegerKind, sameType } from "../../columns/types.js";
import { chosenChildren, entryRows, listItems, pickRows, runningOffsets } from "./children.js";
import { dictionaryEncode } from "./dictionaries.js";
import { arrowChildrenOf, arrowWidthOf, entryTypeOf, withLayout } from "./layouts.js";

/** A column ready to encode. Wherever its type is dictionary-encoded it holds int32 indices instead of values. */
export interface Fitted {
  readonly field: Field;
  readonly column: Column;
  /** In the order of their ids: inner ones first. */
  readonly dictionaries: readonly Fitted[];
}

const KINDS_WITH_LAYOUT: Readonly<Partial<Record<ArrowLayout["name"], readonly DataType["kind"][]>>> = {
  float16: ["float32"],
  date64: ["date"],
  large: ["string", "binary", "list"],
  view: ["string", "binary", "list"],
  largeView: ["list"],
  fixedSize: ["binary", "list"],
  map: ["list"],
};

/** Whether a field has a note at any depth, and so has to be fitted. */
export function hasNotes({ required, type }: Field): boolean {
  return required === true || type.layout !== undefined || arrowChildrenOf(type).some(hasNotes);
}

function hasNull(column: Column): boolean {
  return trimValidity(column).validity !== null;
}

function everyValue(column: Column, holds: (value: number) => boolean): boolean {
  const values = column.values as Int32Array | Float32Array;
  for (let row = 0; row < column.length; row++) if (!isNullAt(column, row) && !holds(values[row])) return false;
  return true;
}

function layoutHolds(type: DataType, column: Column): boolean {
  const { layout } = type;
  if (layout === undefined || !KINDS_WITH_LAYOUT[layout.name]?.includes(type.kind)) return false;
  if (layout.name === "float16")
    return everyValue(column, (value) => Object.is(uint16ToFloat64(float64ToUint16(value)), value));
  if (layout.name === "fixedSize") {
    const { offsets } = column.dictionary as ListDictionary;
    return everyValue(column, (code) => offsets[code + 1] - offsets[code] === layout.size);
  }
  if (layout.name !== "map" || type.kind !== "list") return true;
  const { required, type: entry } = type.item;
  return required === true && entry.kind === "struct" && entry.fields.length === 2 && entry.fields[0].required === true;
}

function entriesIndexedBy(index: IntegerKind): number {
  return 2 ** (arrowWidthOf({ kind: index }) * 8 - (index.startsWith("int") ? 1 : 0));
}

function fitDictionary(field: Field, layout: ArrowLayout & { name: "dictionary" }, column: Column): Fitted {
  const { entries, codes, validity } = dictionaryEncode(column, entriesIndexedBy(layout.index));
  const inner = fitColumn({ name: "", type: entryTypeOf(field.type) }, entries);
  const index = entries.length > entriesIndexedBy(layout.index) ? "int32" : layout.index;
  const type = withLayout(inner.field.type, { ...layout, index, of: inner.field.type.layout });
  return {
    field: { ...field, type },
    column: { type: INT32, length: column.length, values: codes, validity, dictionary: null },
    dictionaries: [...inner.dictionaries, inner],
  };
}

/** The column with a dictionary of just one entry for each row. */
function withEntries(column: Column, dictionary: ListDictionary | StructDictionary): Column {
  return { ...column, values: new Int32Array(idRange(0, column.length).buffer, 0, column.length), dictionary };
}

function fitList(field: Field, type: DataType & { kind: "list" }, column: Column): Fitted {
  const running = runningOffsets(column);
  const item = fitColumn(type.item, listItems(column, running.total));
  const offsets = allocate<Uint32Array>(Uint32Array, column.length + 1);
  offsets.set(running.offsets);
  return {
    field: { ...field, type: { ...type, item: item.field } },
    column: withEntries(column, { kind: "list", size: column.length, offsets, items: item.column }),
    dictionaries: item.dictionaries,
  };
}

function fitMembers(field: Field, type: DataType & { kind: "struct" | "union" }, column: Column): Fitted {
  const entries = entryRows(column);
  const chosen = type.kind === "union" ? chosenChildren(column, entries) : undefined;
  const children = (column.dictionary as StructDictionary).children.map((child) => pickRows(child, entries));
  const members = type.fields.map((member, index) => {
    const child = children[index];
    // A null that no row shows does not count against `required`.
    const isShown = (row: number) => (chosen ? chosen[row] === index : !isNullAt(column, row));
    const required = member.required && !child.validity?.some((valid, row) => valid === 0 && isShown(row));
    const fitted = fitColumn({ ...member, required: false }, child);
    return { ...fitted, field: { ...fitted.field, required } };
  });
  for (const [index, member] of members.entries()) children[index] = member.column;
  return {
    field: { ...field, type: { ...type, fields: members.map((member) => member.field) } },
    column: withEntries(column, { kind: "struct", size: column.length, children }),
    dictionaries: members.flatMap((member) => member.dictionaries),
  };
}

function fitLayout(field: Field, column: Column): Fitted {
  const { type } = field;
  const { layout } = type;
  if (layout?.name === "dictionary") return fitDictionary(field, layout, column);
  if (layout?.name === "runEnd" && sameType(type, layout.values.type)) {
    const inner = fitColumn({ ...layout.values, type: withLayout(type, layout.values.type.layout) }, column);
    return { ...inner, field: { ...field, type: withLayout(inner.field.type, { ...layout, values: inner.field }) } };
  }
  let fitted: Fitted = { field, column, dictionaries: [] };
  if (arrowChildrenOf(withLayout(type, undefined)).some(hasNotes)) {
    if (type.kind === "list") fitted = fitList(field, type, column);
    else if (type.kind === "struct" || type.kind === "union") fitted = fitMembers(field, type, column);
  }
  if (layoutHolds(fitted.field.type, column)) return fitted;
  return { ...fitted, field: { ...field, type: withLayout(fitted.field.type, undefined) } };
}

export function fitColumn(field: Field, column: Column): Fitted {
  if (!hasNotes(field)) return { field, column, dictionaries: [] };
  const fitted = fitLayout(field, column);
  // A null among a dictionary's entries is not a null of the field's.
  return field.required && hasNull(fitted.column) ? { ...fitted, field: { ...fitted.field, required: false } } : fitted;
}

/**
 * The field with only the notes that hold whatever rows are still to come. A file cannot replace a dictionary, so
 * without `replaces` there are none.
 */
export function loosened(field: Field, replaces: boolean): Field {
  const { name, metadata } = field;
  const { layout } = field.type;
  const loosen = (child: Field) => loosened(child, replaces);
  let type = field.type;
  if (layout?.name === "dictionary") {
    type = loosen({ name, type: entryTypeOf(type) }).type;
    const index = arrowWidthOf({ kind: layout.index }) < 4 ? "int32" : layout.index;
    if (replaces) type = withLayout(type, { ...layout, index, of: type.layout });
  } else if (layout?.name === "runEnd") {
    const values = loosen({ ...layout.values, type: withLayout(type, layout.values.type.layout) });
    type = withLayout(values.type, { ...layout, values });
  } else if (type.kind === "list") {
    let item = loosen(type.item);
    if (layout?.name === "map" && item.type.kind === "struct") {
      const fields = item.type.fields.map((member, index) => ({ ...member, required: index === 0 }));
      item = { ...item, required: true, type: { ...item.type, fields } };
    }
    type = { ...type, item };
  } else if (type.kind === "struct" || type.kind === "union") {
    type = { ...type, fields: type.fields.map(loosen) };
  }
  return { name, type, metadata };
}
