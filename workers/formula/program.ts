/** Runs compiled formulas. A program is plain data, so that it crosses to a worker, where its names are bound. */
import { TranseptError } from "../../errors/transept-error.js";
import type { BytesDictionary } from "../columns/bytes-dictionary.js";
import type { Column } from "../columns/column.js";
import type { DataType } from "../columns/types.js";
import { defineKernel, type RowRange } from "../kernels/kernel.js";
import { inBlocks, LoopBuilder } from "../kernels/loop-builder.js";
import * as runtime from "./runtime.js";
import type { Value } from "./values.js";
import { ColumnWriter, TextWriter } from "./writers.js";

export interface Program {
  /** Statements that run once, and may use `bound` (the values below) and `output`. */
  readonly setup: string;
  /** Statements that run for each `row`. A filter counts in `kept`. */
  readonly body: string;
  /** Literals and columns. */
  readonly bound: readonly unknown[];
}

export interface LoopTask extends RowRange {
  readonly program: Program;
}

const HELPER_PREFIX = "runtime_";
const HELPERS = new Map(Object.entries(runtime).map(([name, helper]) => [HELPER_PREFIX + name, helper]));

/** How a program's source names a function of runtime.ts. */
export function helperName(helper: (...args: never[]) => unknown): string {
  return HELPER_PREFIX + helper.name;
}

function runLoop({ program, start, end }: LoopTask, output: unknown): number {
  const builder = new LoopBuilder();
  const { setup, body, bound } = program;
  const helpers = [...new Set(`${setup} ${body}`.match(new RegExp(`${HELPER_PREFIX}\\w+`, "g")))].map(
    (name) => `const ${name} = ${builder.bind(HELPERS.get(name))};`,
  );
  const prepare = builder.compile<(...args: unknown[]) => (start: number, end: number, kept: number) => number>(
    `function prepare(bound, output) {
      ${helpers.join("\n")}
      ${setup}
      return function loop(start, end, kept) {
        for (let row = start; row < end; row++) {
          ${body}
        }
        return kept;
      };
    }`,
    end - start,
  );
  try {
    const loop = prepare(bound, output);
    let kept = 0;
    const visit = (from: number, to: number): void => {
      kept = loop(from, to, kept);
    };
    inBlocks(visit, start, end);
    return kept;
  } catch (caught) {
    if (!(caught instanceof RangeError)) throw caught;
    throw new TranseptError("RESOURCE_EXHAUSTED", `A value is too large to compute (${caught.message}).`);
  }
}

/** The value of a program that reads no column. */
export function runOnce(program: Program): Value {
  const values: Value[] = [];
  runLoop({ program, start: 0, end: 1 }, values);
  return values[0];
}

/** Fills in its rows of `target`. For strings it gives the dictionary that its codes refer to. */
export const fillKernel = defineKernel(import.meta.url, function fill(task: LoopTask & { target: Column }):
  | BytesDictionary
  | undefined {
  const { values, validity, type } = task.target;
  const texts = type.kind === "string" ? new TextWriter() : undefined;
  runLoop(task, { values, validity, texts });
  return texts && { ...texts.dictionary, index: null };
});

/** Gives a column of its rows, for a type whose values are not one number each. */
export const buildKernel = defineKernel(import.meta.url, function build(task: LoopTask & { type: DataType }): Column {
  const writer = new ColumnWriter(task.type, task.end - task.start);
  runLoop(task, writer);
  return writer.flush();
});

/** Lists the rows that pass a filter at the front of `rows`, which has a place for each, and counts them. */
export const selectKernel = defineKernel(
  import.meta.url,
  function select(task: LoopTask & { rows: Uint32Array }): number {
    return runLoop(task, task.rows);
  },
);
