/** A call's arguments from Arrow, and its results to Arrow. */
import * as arrow from "apache-arrow";
import type { Argument } from "../../functions/caller.js";
import type { Returned } from "../../functions/returned.js";
import { readArrowTable, writeArrowTable } from "../arrow.js";
import { joinedBytes, TYPED_ARRAYS } from "../rows/new-table.js";
import { columnValues } from "../rows/objects.js";

/** Numbers without nulls come as a typed array. */
export function argumentsFromIpc(ipc: Uint8Array): Argument[] {
  if (ipc.length === 0) return [];
  const table = readArrowTable([ipc]);
  return table.schema.fields.map(({ type }, at) => {
    const column = table.getChildAt(at) as arrow.Vector;
    const isNumeric = arrow.DataType.isInt(type) || arrow.DataType.isFloat(type);
    return isNumeric && column.nullCount === 0 ? column.toArray() : columnValues(column);
  });
}

function structData(fields: readonly (readonly [string, Returned])[], common: { length: number }) {
  const children = fields.map(([, values]) => dataOf(values));
  const type = new arrow.Struct(fields.map(([name], at) => new arrow.Field(name, children[at].type, true)));
  return arrow.makeData({ nullCount: 0, ...common, type, children });
}

function dataOf(returned: Returned): arrow.Data {
  const { length, validity } = returned;
  const common = validity === null ? { length, nullCount: 0 } : { length, nullBitmap: arrow.util.packBools(validity) };
  switch (returned.kind) {
    case "null":
      return arrow.makeData({ type: new arrow.Null(), length });
    case "bool":
      return arrow.makeData({ ...common, type: new arrow.Bool(), data: arrow.util.packBools(returned.values) });
    case "string": {
      const encoder = new TextEncoder();
      const encoded = returned.values.map((text) => (text === null ? null : encoder.encode(text)));
      return arrow.makeData({ ...common, type: new arrow.Utf8(), ...joinedBytes(encoded) });
    }
    case "binary":
      return arrow.makeData({ ...common, type: new arrow.Binary(), ...joinedBytes(returned.values) });
    case "list": {
      const child = dataOf(returned.items);
      const type = new arrow.List(new arrow.Field("item", child.type, true));
      return arrow.makeData({ ...common, type, valueOffsets: returned.offsets, child });
    }
    case "struct":
      return structData(returned.fields, common);
    default: {
      const { kind, values } = returned;
      const stored = TYPED_ARRAYS.find(({ ArrayType }) => values instanceof ArrayType);
      const type = kind === "timestamp" ? new arrow.TimestampMillisecond("UTC") : stored;
      return arrow.makeData({ ...common, type: type as arrow.Int32, data: values as Int32Array });
    }
  }
}

export function resultToIpc(returned: Returned): Uint8Array {
  const data = structData([["result", returned]], { length: returned.length });
  return writeArrowTable(new arrow.Table(new arrow.RecordBatch(new arrow.Schema(data.type.children), data)));
}
