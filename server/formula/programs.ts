/** The loops that a tree can be compiled into, one for each kernel of workers/formula/program.ts. */
import { INT32, NANOS_PER_UNIT } from "../../workers/columns/types.js";
import { helperName, type Program, runOnce } from "../../workers/formula/program.js";
import { floorDivide } from "../../workers/formula/time/calendar.js";
import { hasTimeUnit, requireStorableTime, type Value } from "../../workers/formula/values.js";
import { Compiler, type Supply } from "./compiler.js";
import { holds, type Input, NEVER_NULL, orNull, type Typed } from "./typed.js";

type Supplies = ReadonlyMap<Input, Supply>;

/** A string's code in the result. It is found within each branch, so that a literal is looked up only once. */
function encoded(node: Typed, compiler: Compiler): Typed {
  if (node.kind === "conditional" && !compiler.isRemembered(node)) {
    const [test, yes, no] = node.args;
    return { ...node, type: INT32, args: [test, encoded(yes, compiler), encoded(no, compiler)] };
  }
  return {
    kind: "call",
    type: INT32,
    reads: node.reads,
    isGuarded: true,
    args: [node],
    emit: ([{ value, valid }]) => ({ value: `${valid} ? output.texts.codeOf(${value}) : 0`, valid }),
  };
}

interface Filling {
  readonly program: Program;
  readonly nullable: boolean;
}

export function fillProgram(root: Typed, supplies: Supplies, rows: number): Filling {
  const compiler = new Compiler(supplies, rows);
  const { type } = root;
  const { value, valid } = compiler.emit(type.kind === "string" ? encoded(root, compiler) : root);
  const target = `${compiler.defineOnce("output.values")}[row]`;
  if (hasTimeUnit(type)) {
    const count = type.unit === "ns" ? value : `${helperName(floorDivide)}(${value}, ${NANOS_PER_UNIT[type.unit]}n)`;
    compiler.statement(`if (${valid}) ${target} = ${helperName(requireStorableTime)}(${count});`);
  } else {
    compiler.statement(`${target} = ${value}${type.kind === "bool" ? " | 0" : ""};`);
  }
  if (valid !== NEVER_NULL) compiler.statement(`${compiler.defineOnce("output.validity")}[row] = ${valid} | 0;`);
  return { program: compiler.program(), nullable: valid !== NEVER_NULL };
}

export function buildProgram(root: Typed, supplies: Supplies, rows: number): Program {
  const compiler = new Compiler(supplies, rows);
  compiler.statement(`output.push(${orNull(compiler.emit(root))});`);
  return compiler.program();
}

export function selectProgram(root: Typed, supplies: Supplies, rows: number): Program {
  const compiler = new Compiler(supplies, rows);
  // Every row is written, and overwritten unless it passes, which needs no branch.
  compiler.statement(`${compiler.defineOnce("output")}[kept] = row;\nkept += ${holds(compiler.emit(root))} | 0;`);
  return compiler.program();
}

/** Computes a tree that reads no input. */
export function constantValue(root: Typed): Value {
  return runOnce(buildProgram(root, new Map(), 1));
}
