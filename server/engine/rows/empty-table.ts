import { Table } from "../table.js";
import { requireRowsFit } from "./row-limit.js";

export function emptyTable(size: number): Table {
  requireRowsFit(size, "The empty table");
  return new Table([], size, []);
}
