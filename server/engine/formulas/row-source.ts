/** The rows that an expression is computed for, as the values of its inputs. */
import type { Column } from "../../../workers/columns/column.js";
import { FLOAT64, UINT32 } from "../../../workers/columns/types.js";
import { offsetRowsKernel } from "../../../workers/formula/places.js";
import type { ColumnSupply, Supply } from "../../formula/compiler.js";
import type { Input } from "../../formula/typed.js";
import type { Context } from "../context.js";
import { gather, LazyColumn } from "../table.js";

export type LazySupply = LazyColumn | Exclude<Supply, Column>;

export interface RowSource {
  readonly size: number;
  supply(input: Input): LazySupply;
  /** Where a row is, for a message. */
  rowName(row: number): string;
}

export function numbersColumn(values: Uint32Array | Float64Array): Column {
  const type = values instanceof Uint32Array ? UINT32 : FLOAT64;
  return { type, length: values.length, values, validity: null, dictionary: null };
}

export function slicedRows(source: RowSource, start: number, end: number): RowSource {
  return {
    size: end - start,
    rowName: (row) => source.rowName(start + row),
    supply(input) {
      const whole = source.supply(input);
      if (whole instanceof LazyColumn) return whole.slice(start, end);
      return "countsFrom" in whole ? { countsFrom: whole.countsFrom + start } : whole;
    },
  };
}

/** The columns that `keptColumn` made and that nothing has loaded. */
const ungathered = new WeakMap<LazyColumn, { readonly whole: LazyColumn; readonly rows: Uint32Array }>();

/** The listed rows of a column, none of them `NO_ROW`. A formula reads them where they are. */
export function keptColumn(whole: LazyColumn, rows: Uint32Array): LazyColumn {
  const column: LazyColumn = new LazyColumn(
    async (context) => {
      const gathered = await gather(await whole.load(context), rows, context);
      ungathered.delete(column);
      return gathered;
    },
    (start, end) => keptColumn(whole, rows.subarray(start, end)),
  );
  ungathered.set(column, { whole, rows });
  return column;
}

export async function loadSupply(column: LazyColumn, context: Context): Promise<ColumnSupply> {
  const kept = ungathered.get(column);
  return kept === undefined ? column.load(context) : { ...(await kept.whole.load(context)), rows: kept.rows };
}

export function keptSupply(whole: LazySupply, rows: Uint32Array): LazySupply {
  if (whole instanceof LazyColumn) return keptColumn(whole, rows);
  if ("always" in whole) return whole;
  const by = whole.countsFrom;
  return new LazyColumn(async (context) =>
    numbersColumn(by === 0 ? rows : await context.run(offsetRowsKernel, { rows, by }, rows.length)),
  );
}

/** The listed rows. `narrow` does that to a supply. */
export function keptRows(
  source: RowSource,
  rows: Uint32Array,
  narrow = (whole: LazySupply): LazySupply => keptSupply(whole, rows),
): RowSource {
  return {
    size: rows.length,
    supply: (input) => narrow(source.supply(input)),
    rowName: (row) => source.rowName(rows[row]),
  };
}
