/** From a command's flags to calls on the client. */
import type { Table } from "../../client/table.js";
import type { CallOptions } from "../../client/transport.js";
import type { Scalar } from "../../client/values.js";
import { type AggFlag, aggregationsOf, parseAggFlag } from "./agg-flag.js";
import { splitList } from "./flags.js";

export interface RowStep {
  readonly kind: "where" | "update";
  readonly text: string;
}

export interface QueryFlags {
  readonly rowSteps: readonly RowStep[];
  readonly by?: readonly string[];
  readonly rows?: readonly string[];
  readonly cols?: readonly string[];
  readonly agg?: readonly AggFlag[];
  readonly fill?: string;
  readonly sortColumns?: boolean;
  readonly select?: readonly string[];
  readonly sort?: readonly string[];
  readonly head?: number;
}

/** A table's column names, asked for at most once, and only if they are needed. */
export type ColumnNames = () => Promise<readonly string[]>;

export function columnNamesOf(table: Table, options: CallOptions): ColumnNames {
  let names: Promise<readonly string[]> | undefined;
  return () => {
    names ??= table.schema(options).then((schema) => schema.names as string[]);
    return names;
  };
}

/** Each flag may list several, unless it is exactly a column's name. */
export async function listed(flags: readonly string[] | undefined, names: ColumnNames): Promise<string[]> {
  const items: string[] = [];
  for (const text of flags ?? []) {
    const split = splitList(text);
    items.push(...(split[0] === text || (await names()).includes(text) ? [text] : split));
  }
  return items;
}

function fillValue(text: string | undefined): Scalar | undefined {
  if (text === undefined || text === "null") return undefined;
  if (text === "true" || text === "false") return text === "true";
  if (/^-?(0|[1-9]\d{0,17})$/.test(text)) return Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text);
  if (/^(-?(\d*\.\d+(e[+-]?\d+)?|\d+e[+-]?\d+|Infinity)|NaN)$/.test(text)) return Number(text);
  // As in a formula, backticks make a string of anything.
  return /^`(.*)`$/s.exec(text)?.[1] ?? text;
}

async function aggregated(table: Table, flags: QueryFlags, options: CallOptions): Promise<Table> {
  const names = columnNamesOf(table, options);
  const [rows, cols] = [await listed(flags.rows ?? flags.by, names), await listed(flags.cols, names)];
  const aggs = await aggregationsOf(flags.agg ?? [parseAggFlag("count")], [...rows, ...cols], names);
  if (flags.cols === undefined) return table.aggBy(aggs, rows);
  return table.keyedTranspose(aggs, rows, cols, { fill: fillValue(flags.fill), sortColumns: flags.sortColumns });
}

async function sortKey(text: string, names: ColumnNames): Promise<{ name: string; descends: boolean }> {
  const [, minus, name, direction] = /^(-)?(.*?)(?:[: ](asc|desc))?$/is.exec(text) ?? [];
  if (name === text || (await names()).includes(text)) return { name: text, descends: false };
  return { name, descends: minus !== undefined || direction?.toLowerCase() === "desc" };
}

/** Sorts after selecting where it can, since a formula may make the key, and else before, since it may be dropped. */
async function arranged(table: Table, { select, sort }: QueryFlags, options: CallOptions): Promise<Table> {
  const names = columnNamesOf(table, options);
  const formulas = await listed(select, names);
  const selected = (source: Table): Table => (formulas.length === 0 ? source : source.select(formulas));
  if (sort === undefined) return selected(table);
  const spellings = async (): Promise<string[]> =>
    (await names()).flatMap((name) => [name, `-${name}`, `${name}:asc`, `${name}:desc`]);
  const keys = await Promise.all((await listed(sort, spellings)).map((text) => sortKey(text, names)));
  const by = keys.map(({ name }) => name);
  const order = keys.map(({ descends }) => (descends ? "DESCENDING" : "ASCENDING"));
  const sortsLast = formulas.length === 0 || (await selected(table).hasColumns(by, options));
  return sortsLast ? selected(table).sort(by, { order }) : selected(table.sort(by, { order }));
}

export async function applyQuery(
  input: Table,
  aggregates: boolean,
  flags: QueryFlags,
  options: CallOptions,
): Promise<Table> {
  let table = input;
  for (const { kind, text } of flags.rowSteps) table = kind === "where" ? table.where(text) : table.update(text);
  // What follows may ask for the result more than once, which must not compute it again.
  if (aggregates) table = await (await aggregated(table, flags, options)).snapshot(options);
  table = await arranged(table, flags, options);
  return flags.head === undefined ? table : table.head(flags.head);
}
