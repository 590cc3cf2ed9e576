/** Computes a checked expression for some rows. If it calls users' functions, the rows come from `withResults`. */
import { TranseptError } from "../../../errors/transept-error.js";
import type { BytesDictionary } from "../../../workers/columns/bytes-dictionary.js";
import { allocateColumn, bytesPerRow, type Column } from "../../../workers/columns/column.js";
import { allocate } from "../../../workers/columns/memory.js";
import { isNested } from "../../../workers/columns/types.js";
import { copyIdsKernel, mergeDictionariesKernel, recodeKernel } from "../../../workers/formula/assemble.js";
import { buildKernel, fillKernel, selectKernel } from "../../../workers/formula/program.js";
import type { RowRange } from "../../../workers/kernels/kernel.js";
import { concatKernel } from "../../../workers/kernels/move-rows.js";
import type { Supply } from "../../formula/compiler.js";
import { buildProgram, fillProgram, selectProgram } from "../../formula/programs.js";
import { excerpt } from "../../formula/syntax.js";
import type { Expression, Input } from "../../formula/typed.js";
import type { Context } from "../context.js";
import { LazyColumn } from "../table.js";
import { loadSupply, type RowSource } from "./row-source.js";

/** About how many times longer a row takes where it calls functions than where it only adds and compares. */
const GUARDED_COST = 8;

interface Loaded {
  readonly supplies: Map<Input, Supply>;
  readonly cost: number;
}

async function load({ root }: Expression, rows: RowSource, context: Context): Promise<Loaded> {
  const loaded = await Promise.all(
    root.reads.map((input) => {
      const supply = rows.supply(input);
      return supply instanceof LazyColumn ? loadSupply(supply, context) : supply;
    }),
  );
  let items = rows.size;
  for (const supply of loaded) {
    const lists = "type" in supply && supply.dictionary?.kind === "list" ? supply.dictionary : undefined;
    if (lists !== undefined) items += (lists.items.length / Math.max(1, lists.size)) * rows.size;
  }
  return {
    supplies: new Map(root.reads.map((input, at) => [input, loaded[at]])),
    cost: items * (root.isGuarded ? GUARDED_COST : 1),
  };
}

/** Waits for every task, so that the error is that of the first row to fail, however the rows were cut. */
async function inOrder<Result>({ text }: Expression, tasks: Promise<Result>[]): Promise<Result[]> {
  return (await Promise.allSettled(tasks)).map((outcome) => {
    if (outcome.status === "fulfilled") return outcome.value;
    const { reason } = outcome;
    const isOurs = reason instanceof TranseptError && /INVALID_ARGUMENT|RESOURCE_EXHAUSTED/.test(reason.code);
    throw isOurs && text !== ""
      ? new TranseptError(reason.code, `${reason.message}\n  in ${excerpt(text).line}`)
      : reason;
  });
}

async function withOneDictionary(
  target: Column,
  parts: BytesDictionary[],
  ranges: RowRange[],
  context: Context,
): Promise<Column> {
  if (parts.length === 1) return { ...target, dictionary: parts[0] };
  const entries = parts.reduce((sum, part) => sum + part.size, 0);
  const { dictionary, codes } = await context.run(mergeDictionariesKernel, parts, entries);
  const values = target.values as Int32Array;
  const tasks = ranges.map(({ start, end }, at) => ({ values: values.subarray(start, end), codes: codes[at] }));
  await context.runAll(recodeKernel, tasks, target.length);
  return { ...target, dictionary };
}

export async function computeColumn(expression: Expression, rows: RowSource, context: Context): Promise<Column> {
  const { root } = expression;
  const { type } = root;
  const whole = root.kind === "input" && /column|call/.test(root.input.kind) ? rows.supply(root.input) : undefined;
  if (whole instanceof LazyColumn) return whole.load(context);
  // Even for no rows, since that is how `explain` learns which columns are needed.
  const { supplies, cost } = await load(expression, rows, context);
  if (rows.size === 0) return allocateColumn(type, 0);
  await context.reserve(rows.size * bytesPerRow(type), `A column of ${rows.size} rows`);

  if (isNested(type) || /binary|decimal|interval/.test(type.kind)) {
    const program = buildProgram(root, supplies, rows.size);
    const parts = await inOrder(
      expression,
      context.split(rows.size).map((range) => context.run(buildKernel, { program, type, ...range }, cost)),
    );
    return parts.length === 1 ? parts[0] : context.run(concatKernel, parts, cost);
  }
  const { program, nullable } = fillProgram(root, supplies, rows.size);
  const ranges = context.split(rows.size);
  const target = allocateColumn(type, rows.size, { nullable, dictionary: null });
  const parts = await inOrder(
    expression,
    ranges.map((range) => context.run(fillKernel, { program, target, ...range }, cost)),
  );
  return type.kind === "string" ? withOneDictionary(target, parts as BytesDictionary[], ranges, context) : target;
}

/** The rows for which a boolean expression is true, in order. */
export async function selectRows(expression: Expression, rows: RowSource, context: Context): Promise<Uint32Array> {
  const { supplies, cost } = await load(expression, rows, context);
  if (rows.size === 0) return allocate(Uint32Array, 0);
  const program = selectProgram(expression.root, supplies, rows.size);
  return context.withScratch(async (borrow) => {
    const found = borrow(Uint32Array, rows.size);
    const tasks = context.split(rows.size).map((range) => ({
      program,
      rows: found.subarray(range.start, range.end),
      ...range,
    }));
    const counts = await inOrder(
      expression,
      tasks.map((task) => context.run(selectKernel, task, cost)),
    );
    const kept = allocate(
      Uint32Array,
      counts.reduce((sum, count) => sum + count, 0),
    );
    let end = 0;
    const copies = counts.map((count, at) => {
      end += count;
      return { from: tasks[at].rows.subarray(0, count), to: kept.subarray(end - count, end) };
    });
    await context.runAll(copyIdsKernel, copies, kept.length / 8);
    return kept;
  });
}
