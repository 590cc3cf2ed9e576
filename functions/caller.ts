/** Calls a user's JavaScript function for a batch of rows, in the same way in a client and in the pool. */
import type { AnyFunction, Declaration } from "./declaration.js";
import {
  collectValues,
  isNumberKind,
  isSequence,
  kindOf,
  type NumberKind,
  type Numbers,
  type Returned,
  TYPED_ARRAYS,
} from "./returned.js";
import { RowFailure } from "./row-failure.js";

/** An argument's value for each row. */
export type Argument = ArrayLike<unknown>;

/**
 * Fails with a RowFailure. Numbers of the type of `room` may be left there, and others may be overwritten by the next call.
 */
export type Caller = (args: readonly Argument[], rows: number, room?: Numbers) => Returned;

/** It puts the numbers that fit in `numbers`, which keeps them off the heap, and hands any other value to `keep`. */
type Loop = (
  args: readonly Argument[],
  start: number,
  end: number,
  numbers: Numbers,
  keep: (row: number, value: unknown) => void,
) => void;

export const NOT_IN_CALL = -1;
/** Few, so that V8 optimises the whole function and not only the call that is under way. */
const BLOCK_ROWS = 128;
let loopsCompiled = 0;

/** The source of a test that stores the value if the kind holds it. */
function storing(kind: NumberKind): string {
  if (kind.startsWith("float")) return 'typeof value === "number" && ((numbers[row] = value), true)';
  const type = kind.endsWith("64") ? "bigint" : "number";
  return `typeof value === "${type}" && ((numbers[row] = value), numbers[row] === value)`;
}

/** A loop of the function's own, which V8 can inline it into. The comment keeps V8 from sharing the code. */
function compileLoop(call: AnyFunction, arity: number, kind: NumberKind, progress: Int32Array): Loop {
  const names = Array.from({ length: arity }, (_, at) => `arg${at}`);
  const source = `"use strict";
    return function loop(args, start, end, numbers, keep) {
      ${names.map((name, at) => `const ${name} = args[${at}];`).join(" ")}
      for (let row = start; row < end; row++) {
        progress[0] = row;
        const value = call(${names.map((name) => `${name}[row]`)});
        if (!(${storing(kind)})) keep(row, value);
      }
    }; // ${loopsCompiled++}`;
  return new Function("call", "progress", source)(call, progress);
}

function refusePromise(value: unknown, row: number, rows = 1): void {
  if (!(value instanceof Promise)) return;
  // Nobody else will hear of its failure, which would end the process.
  value.catch(() => undefined);
  throw new RowFailure(row, "It returned a promise. A function gives its result at once, and cannot call the server.", {
    rows,
  });
}

function rowCaller(call: AnyFunction, returns: string | undefined, progress: Int32Array): Caller {
  const loops = new Map<string, Loop>();
  let buffer = new ArrayBuffer(0);
  // The declared kind, until a batch turns out to be of another.
  let kind: NumberKind = isNumberKind(returns) ? returns : "float64";
  return (args, length, room) => {
    const key = `${args.length} ${kind}`;
    const loop = loops.get(key) ?? compileLoop(call, args.length, kind, progress);
    loops.set(key, loop);
    const hasRoom = room instanceof TYPED_ARRAYS[kind];
    if (!hasRoom && buffer.byteLength < length * 8) buffer = new ArrayBuffer(length * 8);
    const numbers = hasRoom ? room : new TYPED_ARRAYS[kind](buffer, 0, length);
    let validity = null as Uint8Array | null;
    let others: unknown[] | undefined;
    let nullCount = 0;
    const keep = (row: number, value: unknown): void => {
      if (value === null || value === undefined) {
        validity ??= new Uint8Array(length).fill(1);
        validity[row] = 0;
        nullCount++;
        return;
      }
      refusePromise(value, row);
      others ??= new Array(length);
      others[row] = typeof value === "object" ? copyOf(value) : value;
    };
    try {
      for (let start = 0; start < length; start += BLOCK_ROWS)
        loop(args, start, Math.min(length, start + BLOCK_ROWS), numbers, keep);
    } catch (caught) {
      throw caught instanceof RowFailure ? caught : RowFailure.thrown(caught, progress[0]);
    } finally {
      progress[0] = NOT_IN_CALL;
    }
    if (nullCount === length) return { kind: "null", length, validity: null };
    if (others === undefined) return { kind, length, validity, values: numbers };
    for (let row = 0; row < length; row++) if (validity?.[row] !== 0) others[row] ??= numbers[row];
    const returned = collectValues(others, returns);
    if (returned.kind === "float64" || returned.kind === "int64") kind = returned.kind;
    return returned;
  };
}

const MOST_COPIED_DEPTH = 40;

/** A function may fill in the same array or object for each row. */
function copyOf(value: unknown, depth = 0): unknown {
  if (typeof value !== "object" || depth > MOST_COPIED_DEPTH) return value;
  const kind = kindOf(value);
  if (kind === "a Date") return new Date(value as Date);
  if (kind === "bytes") return new Uint8Array(value as Uint8Array);
  if (kind === "an array") return Array.from(value as unknown[], (item) => copyOf(item, depth + 1));
  if (kind !== "an object") return value;
  return Object.fromEntries(Object.entries(value as object).map(([name, item]) => [name, copyOf(item, depth + 1)]));
}

function batchCaller(call: AnyFunction, returns: string | undefined, progress: Int32Array): Caller {
  return (args, rows) => {
    let values: unknown;
    progress[0] = 0;
    try {
      values = call(...(args as never[]));
    } catch (caught) {
      throw RowFailure.thrown(caught, 0, rows);
    } finally {
      progress[0] = NOT_IN_CALL;
    }
    refusePromise(values, 0, rows);
    if (isSequence(values) && values.length === rows) return collectValues(values, returns);
    const given = isSequence(values) ? `${values.length} values` : kindOf(values);
    throw new RowFailure(0, `It returned ${given} for ${rows} rows. Return an array with a value for each.`, { rows });
  };
}

/** `progress[0]` is the row that it is at, or `NOT_IN_CALL`, for another thread to watch. */
export function callerOf(
  call: AnyFunction,
  { returns, batch }: Declaration,
  progress: Int32Array = new Int32Array(1),
): Caller {
  return batch ? batchCaller(call, returns, progress) : rowCaller(call, returns, progress);
}
