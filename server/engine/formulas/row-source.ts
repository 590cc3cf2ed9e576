/** The rows that an expression is computed for, as the values of its inputs. */
import type { Column } from "../../../workers/columns/column.js";
import { FLOAT64, UINT32 } from "../../../workers/columns/types.js";
import { offsetRowsKernel } from "../../../workers/formula/places.js";
import type { Supply } from "../../formula/compiler.js";
import type { Input } from "../../formula/typed.js";
import { gather, LazyColumn } from "../table.js";

export type LazySupply = LazyColumn | Exclude<Supply, Column>;

export interface RowSource {
  readonly size: number;
  supply(input: Input): LazySupply;
}

export function numbersColumn(values: Uint32Array | Float64Array): Column {
  const type = values instanceof Uint32Array ? UINT32 : FLOAT64;
  return { type, length: values.length, values, validity: null, dictionary: null };
}

export function slicedRows(source: RowSource, start: number, end: number): RowSource {
  return {
    size: end - start,
    supply(input) {
      const whole = source.supply(input);
      if (whole instanceof LazyColumn) return whole.slice(start, end);
      return "countsFrom" in whole ? { countsFrom: whole.countsFrom + start } : whole;
    },
  };
}

/** The listed rows of a supply. */
export function takenSupply(whole: LazySupply, rows: Uint32Array): LazySupply {
  if (whole instanceof LazyColumn)
    return new LazyColumn(async (context) => gather(await whole.load(context), rows, context));
  if ("always" in whole) return whole;
  return new LazyColumn(async (context) =>
    numbersColumn(
      whole.countsFrom === 0 ? rows : await context.run(offsetRowsKernel, { rows, by: whole.countsFrom }, rows.length),
    ),
  );
}
