import type { Table } from "transept";
import { fetchPlain, type PlainTable, toArrowTable } from "../support/plain-tables.js";

export const PAIR: PlainTable["schema"] = [
  ["Id", "int32"],
  ["S", "string"],
];

export const pairs = (...rows: unknown[][]) => toArrowTable({ schema: PAIR, rows });

export const keys = (...ids: number[]) => toArrowTable({ schema: PAIR.slice(0, 1), rows: ids.map((id) => [id]) });

/** The pairs with ids from `start` up to `end`. */
export const numbered = (start: number, end: number, prefix = "s") =>
  toArrowTable({
    schema: PAIR,
    rows: Array.from({ length: end - start }, (_, at) => [start + at, `${prefix}${start + at}`]),
  });

export const rowsOf = async (table: Table) => (await fetchPlain(table)).rows;

export const idsOf = async (table: Table) => (await rowsOf(table)).map(([id]) => id);
