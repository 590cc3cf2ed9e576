/** The transpose on show as a program, in each language. Users' text only ever goes into it quoted. */
import { DataType } from "apache-arrow";
import type { Scalar } from "../../values.js";
import type { Constituent, SortKey, Step } from "../state/view.js";
import { argumentsOf, KINDS } from "./aggregates.js";
import type { Column } from "./columns.js";
import { keyValues } from "./partitions.js";
import { type Layout, outputsOf } from "./transpose.js";

/** Where the rows come from: a published table or a file, and for a partitioned table, which of them. */
export interface Origin {
  readonly name: string;
  readonly isFile: boolean;
  readonly partitions?: { readonly keys: readonly Column[]; readonly constituent: Constituent | undefined };
}

export interface Recipe extends Layout {
  readonly origin: Origin;
  /** Those of the source, before any step. */
  readonly columns: readonly Column[];
  readonly steps: readonly Step[];
  readonly order: readonly SortKey[];
  readonly isLive: boolean;
}

/** A JSON string is also one in Python, and in a query string. */
const quoted = (value: string | number): string => JSON.stringify(value);
const listed = (items: readonly string[]): string => `[${items.join(", ")}]`;
const names = (items: readonly string[]): string => listed(items.map(quoted));
const directionOf = ({ descends }: SortKey): string => (descends ? "DESCENDING" : "ASCENDING");

function typescriptSource({ name, isFile, partitions }: Origin): string {
  if (partitions === undefined) return `db.${isFile ? "readFile" : "table"}(${quoted(name)})`;
  const { keys, constituent } = partitions;
  const whole = `db.partitionedTable(${quoted(name)})`;
  if (constituent === undefined) return `${whole}.merge()`;
  if (typeof constituent === "number") return `(await ${whole}.constituentTables())[${constituent}]`;
  const literal = (value: Scalar) =>
    typeof value === "string" ? quoted(value) : typeof value === "bigint" ? `${value}n` : String(value);
  return `await ${whole}.constituentFor(${keyValues(constituent, keys).map(literal).join(", ")})`;
}

function typescript(recipe: Recipe): string[] {
  const { origin, steps, rows, cols, order, isLive } = recipe;
  const aggs = outputsOf(recipe).map(
    (output) => `agg.${KINDS[output.kind].method}(${argumentsOf(output).map(quoted).join(", ")})`,
  );
  const directions = order.some(({ descends }) => descends) ? `, { order: ${names(order.map(directionOf))} }` : "";
  return [
    'import { agg, connect } from "transept";',
    "",
    `const db = await connect();${origin.isFile ? "" : " // reads TRANSEPT_URL and TRANSEPT_TOKEN"}`,
    `const source = ${typescriptSource(origin)};`,
    "const wide = source",
    ...steps.map(({ kind, text }) => `  .${kind}(${quoted(text)})`),
    "  .keyedTranspose(",
    ...[listed(aggs), names(rows), names(cols)].map((argument) => `    ${argument},`),
    `    { ${isLive ? 'newColumnBehavior: "ADD", ' : ""}sortColumns: true },`,
    "  )",
    `  .sort(${names(order.map(({ column }) => column))}${directions});`,
    "await wide.show();",
    "await db.close();",
  ];
}

function pythonLiteral(value: Scalar): string {
  if (typeof value === "string") return quoted(value);
  if (typeof value === "number") return `float("${value}")`;
  return value === null ? "None" : value === true ? "True" : value === false ? "False" : String(value);
}

function pythonSource({ name, isFile, partitions }: Origin): { imported: string; source: string } {
  if (isFile && /\.(parquet|pq)$/i.test(name)) return { imported: "parquet", source: `parquet.read(${quoted(name)})` };
  if (isFile) return { imported: "read_csv", source: `read_csv(${quoted(name)})` };
  const { keys = [], constituent } = partitions ?? {};
  let part = partitions === undefined ? "" : ".merge()";
  if (typeof constituent === "number") part = `.constituent_tables[${constituent}]`;
  else if (constituent) part = `.get_constituent(${listed(keyValues(constituent, keys).map(pythonLiteral))})`;
  return { imported: "open_table", source: `open_table(${quoted(name)})${part}` };
}

function python(recipe: Recipe): string[] {
  const { origin, steps, rows, cols, order, isLive } = recipe;
  const { imported, source } = pythonSource(origin);
  const aggs = outputsOf(recipe).map(
    (output) => `agg.${KINDS[output.kind].python}(${argumentsOf(output).map(quoted).join(", ")})`,
  );
  const descends = order.some((key) => key.descends);
  const directions = descends ? `, ${listed(order.map((key) => `SortDirection.${directionOf(key)}`))}` : "";
  return [
    `from transept import ${descends ? "SortDirection, " : ""}agg, ${imported}`,
    `from transept.table import ${isLive ? "NewColumnBehaviorType, " : ""}keyed_transpose`,
    "",
    `source = ${source}${origin.isFile ? "" : "  # reads TRANSEPT_URL and TRANSEPT_TOKEN"}`,
    ...steps.map(({ kind, text }) => `source = source.${kind}(${quoted(text)})`),
    "wide = keyed_transpose(",
    "    source,",
    `    ${listed(aggs)},`,
    `    ${names(rows)},`,
    `    ${names(cols)},`,
    ...(isLive ? ["    new_column_behavior=NewColumnBehaviorType.ADD,"] : []),
    "    sort_columns=True,",
    `).sort(${names(order.map(({ column }) => column))}${directions})`,
    "print(wide.to_string())",
  ];
}

function shellWord(text: string): string {
  return /^[\w.:=/][\w.:=/-]*$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** The command line opens a partitioned table merged, so a constituent is a filter on its keys, where it has them. */
function keyFilters({ origin: { partitions }, columns }: Recipe): string[] | undefined {
  if (partitions?.constituent === undefined) return [];
  const { keys, constituent } = partitions;
  if (typeof constituent === "number" || !keys.every((key) => columns.some(({ name }) => name === key.name)))
    return undefined;
  return keyValues(constituent, keys).map((value, at) => {
    const { name, type } = keys[at];
    const isTime = DataType.isDate(type) || DataType.isTime(type) || DataType.isTimestamp(type);
    const isText = typeof value === "string" && !DataType.isDecimal(type);
    return `col(${quoted(name)}) == ${isText ? (isTime ? `'${value}'` : quoted(value)) : value}`;
  });
}

function commandLine(recipe: Recipe): string[] {
  const { origin, steps, rows, cols, order } = recipe;
  const filters = keyFilters(recipe);
  if (filters === undefined)
    return ["# The command line cannot tell this constituent from the others. Use TypeScript or Python."];
  const flag = (name: string) => (text: string) => `--${name} ${shellWord(text)}`;
  const aggs = outputsOf(recipe).map(({ name, kind, argument, column }) =>
    [`${name}=${kind}`, ...(KINDS[kind].argument ? [argument] : []), ...(kind === "count" ? [] : [column])].join(":"),
  );
  const input = shellWord(origin.name);
  const parts = [
    `transept transpose${origin.name.startsWith("-") ? "" : ` ${input}`}${origin.isFile ? "" : ' --server "$TRANSEPT_URL"'}`,
    ...filters.map(flag("where")),
    ...steps.map(({ kind, text }) => flag(kind)(text)),
    [...rows.map(flag("rows")), ...cols.map(flag("cols"))].join(" "),
    aggs.map(flag("agg")).join(" "),
    ["--sort-columns", ...order.map(({ column, descends }) => flag("sort")(descends ? `${column}:desc` : column))].join(
      " ",
    ),
    ...(origin.name.startsWith("-") ? [`-- ${input}`] : []),
  ];
  return [parts.join(" \\\n  ")];
}

export const LANGUAGES = { TypeScript: typescript, Python: python, "Command line": commandLine };
export type Language = keyof typeof LANGUAGES;

export function codeOf(recipe: Recipe, language: Language): string {
  return `${LANGUAGES[language](recipe).join("\n")}\n`;
}
