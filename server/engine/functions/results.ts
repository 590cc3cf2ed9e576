/** Calls the users' functions of an expression, each for the rows that reach it. */
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import { RowFailure } from "../../../functions/row-failure.js";
import { allocateColumn, bytesPerRow, type Column } from "../../../workers/columns/column.js";
import { type DataType, listOf } from "../../../workers/columns/types.js";
import { plainType, spreadKernel } from "../../../workers/functions/batches.js";
import { conformKernel, shownAt, type Wanted } from "../../../workers/functions/conform.js";
import { resultOf } from "../../../workers/functions/outcome.js";
import { concatKernel } from "../../../workers/kernels/move-rows.js";
import { type Call, callsIn } from "../../formula/calls/call.js";
import type { Callee, Invocation } from "../../formula/calls/callee.js";
import { commonType } from "../../formula/conversions.js";
import { excerpt } from "../../formula/syntax.js";
import type { Expression, Input } from "../../formula/typed.js";
import type { Context } from "../context.js";
import { computeColumn, selectRows } from "../formulas/evaluate.js";
import { keptRows, type RowSource } from "../formulas/row-source.js";
import { Rehearsal } from "../rehearsal.js";
import { LazyColumn } from "../table.js";

const MOST_SHOWN_ARGUMENTS = 6;

/** A piece of a function's results as the wanted type. `start` is its first row. */
export async function conformed(column: Column, wanted: Wanted, start: number, context: Context): Promise<Column> {
  const cost = column.type.kind === wanted.type.kind && column.dictionary === null ? 0 : column.length;
  return resultOf(await context.run(conformKernel, { column, wanted }, cost), start);
}

/** The type that holds values of both or, if there is none, the first. A batch may lack some of an object's fields. */
function widened(known: DataType, other: DataType): DataType {
  if (known.kind === "list" && other.kind === "list") return listOf(widened(known.item.type, other.item.type));
  if (known.kind !== "struct" || other.kind !== "struct") return commonType(known, other) ?? known;
  const types = new Map<string, DataType>();
  for (const { name, type } of [...known.fields, ...other.fields])
    types.set(name, widened(types.get(name) ?? type, type));
  return { kind: "struct", fields: [...types].map(([name, type]) => ({ name, type })) };
}

/** The pieces as one type. It fails at the first value that does not go with those before it. */
async function unified(pieces: readonly Column[], context: Context): Promise<Column[]> {
  const type = pieces.reduce<DataType>((known, piece) => widened(known, piece.type), { kind: "null" });
  const all: Column[] = [];
  let start = 0;
  for (const piece of pieces) {
    all.push(await conformed(piece, { type: plainType(type), by: "values" }, start, context));
    start += piece.length;
  }
  return all;
}

/** Calls a function for some rows. `rowName` says where a row is, and `where` ends the message of a failure. */
export async function invoke(
  callee: Callee,
  invocation: Invocation,
  { rowName, where }: Pick<RowSource, "rowName"> & { readonly where: string },
  context: Context,
): Promise<Column> {
  const { args, rows, wanted } = invocation;
  await context.reserve(rows * (wanted ? bytesPerRow(wanted.type) : 8), `A column of ${rows} rows`);
  try {
    const returned = await callee.call(invocation, context);
    const pieces = wanted === undefined ? await unified(returned, context) : returned;
    return pieces.length === 1 ? pieces[0] : await context.run(concatKernel, pieces, rows);
  } catch (caught) {
    if (!(caught instanceof RowFailure)) throw caught;
    const shown = args.slice(0, MOST_SHOWN_ARGUMENTS).map((arg) => shownAt(arg, caught.row));
    const given = args.length === 0 ? "" : `, given (${shown.join(", ")}${args.length > shown.length ? ", …" : ""})`;
    const place =
      caught.rows > 1 ? `one of ${caught.rows} rows from ${rowName(caught.row)}` : rowName(caught.row) + given;
    throw new TranseptError(
      caught.code,
      `The function ${JSON.stringify(callee.name)} failed at ${place}: ${caught.message}\n  in ${where}`,
    );
  }
}

async function makeCall(call: Call, text: string, all: RowSource, context: Context): Promise<Column> {
  const { callee, reach, wanted } = call;
  const reached = reach && (await selectRows({ text, root: reach }, all, context));
  const rows = reached === undefined || reached.length === all.size ? all : keptRows(all, reached);
  const args: Column[] = [];
  for (const root of call.args) args.push(await computeColumn({ text, root }, rows, context));
  if (rows.size === 0 || context instanceof Rehearsal)
    return allocateColumn(wanted?.type ?? { kind: "null" }, all.size, { nullable: true });
  const site = { rowName: rows.rowName, where: excerpt(text).line };
  const values = await invoke(callee, { args, rows: rows.size, wanted }, site, context);
  if (reached === undefined || rows === all) return values;
  return context.run(spreadKernel, { values, rows: reached, length: all.size }, all.size);
}

function requireValues({ callee }: Call, { type }: Column, text: string): void {
  if (type.kind !== "null") return;
  throw invalid(
    `The function ${JSON.stringify(callee.name)} gave no values to tell its type by. Declare its result's type, or cast the call, as in (double) f(X).\n  in ${excerpt(text).line}`,
  );
}

/** The same rows, which also supply the results of the expression's calls. */
export async function withResults({ root, text }: Expression, rows: RowSource, context: Context): Promise<RowSource> {
  const results = new Map<Input, LazyColumn>();
  const source: RowSource = { ...rows, supply: (input) => results.get(input) ?? rows.supply(input) };
  for (const call of callsIn(root)) {
    const { finding } = call;
    const column = finding?.results ?? (await makeCall(call, text, source, context));
    if (call.wanted === undefined && !(context instanceof Rehearsal)) requireValues(call, column, text);
    if (finding !== undefined && !finding.isSpent) Object.assign(finding, { type: column.type, results: column });
    results.set(call, new LazyColumn(column));
  }
  return source;
}
