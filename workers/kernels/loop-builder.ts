import { debuglog } from "node:util";
import { type Backlog, takeRanges } from "./backlog.js";

/** `NODE_DEBUG=transept` prints every generated loop. */
const debug = debuglog("transept");

/** From this many rows, compiling afresh costs less than it saves. */
const SPECIALISE_FROM_ROWS = 1 << 17;
const MOST_CACHED = 512;
/** So few that V8 never finds a loop hot twice within one call, which would make it optimise that call alone. */
export const BLOCK_ROWS = 128;

type Factory = (bound: readonly unknown[]) => unknown;

const cachedFactories = new Map<string, Factory>();
let specialisations = 0;

/**
 * Builds a function from source fragments. Fragments are ours alone: whatever comes from a user (a name, a literal)
 * and every array or helper goes in through `bind`, as a value.
 */
export class LoopBuilder {
  readonly #bound = new Map<unknown, string>();
  #locals = 0;

  /** The name by which the source refers to a value. */
  bind(value: unknown): string {
    // A Map takes minus zero for zero.
    if (Object.is(value, -0)) return "(-0)";
    const name = this.#bound.get(value) ?? `$${this.#bound.size}`;
    this.#bound.set(value, name);
    return name;
  }

  /** A variable name that no other fragment has. */
  local(hint: string): string {
    return `${hint}_${this.#locals++}`;
  }

  /**
   * Compiles a function expression that will visit about `rows` rows. For many rows it is compiled afresh: V8 then
   * treats the bound arrays as constants, which about doubles its speed. For few, the code is shared between calls.
   */
  compile<Compiled>(functionSource: string, rows: number): Compiled {
    const bindings = [...this.#bound.values()].map((name, index) => `const ${name} = bound[${index}];`);
    const source = `"use strict";\n${bindings.join("\n")}\nreturn ${functionSource};`;
    debug("%s", source);
    // The comment defeats V8's own cache of compiled source, which would share the code again.
    const factory =
      rows >= SPECIALISE_FROM_ROWS ? newFactory(`${source} // ${specialisations++}`) : cachedFactory(source);
    return factory([...this.#bound.keys()]) as Compiled;
  }
}

/**
 * Calls a compiled loop for a few rows at a time. V8 treats the bound arrays as constants only in code that
 * it enters from the top, so one long call stays several times slower. Through `call` it cannot inline the loop, which
 * would have it optimise this function again for each one.
 */
export function inBlocks(loop: (start: number, end: number) => void, start: number, end: number): void {
  for (let from = start; from < end; from += BLOCK_ROWS) loop.call(null, from, Math.min(end, from + BLOCK_ROWS));
}

/** What a step returns to give up. */
export const STOP = -1;

/**
 * Like `inBlocks`, for a loop that ends its own blocks and returns where it got to. Tells whether it reached the end. A
 * kernel must not drive a compiled loop itself: V8 would optimise the whole kernel around it, again for every task.
 */
export function inSteps(step: (start: number, end: number) => number, start: number, end: number): boolean {
  let at = start;
  while (at !== STOP && at < end) at = step.call(null, at, end);
  return at !== STOP;
}

/** Calls a compiled loop for the rows that fall to this task. */
export function inTakenBlocks(loop: (start: number, end: number) => void, backlog: Backlog): void {
  for (const { start, end } of takeRanges(backlog)) inBlocks(loop, start, end);
}

function newFactory(source: string): Factory {
  return new Function("bound", source) as Factory;
}

function cachedFactory(source: string): Factory {
  const factory = cachedFactories.get(source) ?? newFactory(source);
  if (cachedFactories.size >= MOST_CACHED) cachedFactories.clear();
  cachedFactories.set(source, factory);
  return factory;
}
