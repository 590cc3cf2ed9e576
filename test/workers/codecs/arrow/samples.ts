import * as arrow from "apache-arrow";
import { columnsFromIpc } from "../../../../workers/codecs/arrow/decode.js";
import { columnsToIpc } from "../../../../workers/codecs/arrow/encode.js";
import { readCell } from "../../../../workers/columns/cells.js";

export const field = (name, type) => new arrow.Field(name, type, true);

/** Columns as the codec loads them from apache-arrow's writer. */
export function loaded(vectors) {
  return columnsFromIpc([arrow.tableToIPC(new arrow.Table(vectors), "stream")]);
}

/** The columns with other notes on their types. */
export function noted(table, notes) {
  const fields = table.fields.map((own) => {
    const { required, ...note } = notes[own.name] ?? {};
    return { ...own, required, type: { ...own.type, ...note } };
  });
  return { ...table, fields };
}

const TEXTS = ["é", null, "", "longer than twelve bytes", "é"];
const LISTS = [[1, 2], null, [3, null], [5, 6], [7, 8]];
const PAIRS = [{ a: 1, b: "x" }, null, { a: null, b: "y" }, { a: 4, b: null }, { a: 5, b: "" }];
const texts = () => arrow.vectorFromArray(TEXTS, new arrow.Utf8());
const lists = () => arrow.vectorFromArray(LISTS, new arrow.List(field("item", new arrow.Int16())));
const members = [field("a", new arrow.Int32()), field("b", new arrow.Utf8())];

function union() {
  const valueToChildTypeId = (_, value) => (typeof value === "number" ? 3 : 7);
  const builder = arrow.makeBuilder({ type: new arrow.DenseUnion([3, 7], members), valueToChildTypeId });
  for (const value of [1, "x", "y", 4, 5]) builder.append(value);
  return builder.finish().toVector();
}

const runEnds = { name: "run_ends", type: { kind: "int16" }, required: true };

/** A small table with every family of layout. */
export function everyLayout() {
  const table = loaded({
    Flag: arrow.vectorFromArray([true, null, false, true, true]),
    Half: arrow.vectorFromArray([0.5, null, -2, 0, 1], new arrow.Float32()),
    Day: arrow.vectorFromArray(
      [0, 1, null, -3, 4].map((day) => day && new Date(day * 86_400_000)),
      new arrow.DateDay(),
    ),
    Time: arrow.vectorFromArray([1, 2, null, 4, 5], new arrow.TimeSecond()),
    Nothing: arrow.vectorFromArray([null, null, null, null, null]),
    Text: texts(),
    LargeText: texts(),
    View: texts(),
    Coded: texts(),
    Runs: texts(),
    List: lists(),
    ListView: lists(),
    FixedList: lists(),
    CodedList: lists(),
    Struct: arrow.vectorFromArray(PAIRS, new arrow.Struct(members)),
    Dense: union(),
    Sparse: union(),
  });
  return noted(table, {
    Half: { layout: { name: "float16" } },
    Day: { layout: { name: "date64" } },
    LargeText: { layout: { name: "large" } },
    View: { layout: { name: "view" } },
    Coded: { layout: { name: "dictionary", index: "int8", ordered: true } },
    Runs: { layout: { name: "runEnd", runEnds, values: { name: "values", type: { kind: "string" } } } },
    ListView: { layout: { name: "largeView" } },
    FixedList: { layout: { name: "fixedSize", size: 2 } },
    CodedList: { layout: { name: "dictionary", index: "uint64", ordered: false } },
    Sparse: { dense: false },
  });
}

/** Every value, read without the encoder. */
export function valuesOf({ columns }) {
  return columns.map((column) => Array.from({ length: column.length }, (_, row) => readCell(column, row)));
}

export function roundTrip(table) {
  return columnsFromIpc([columnsToIpc(table)]);
}
