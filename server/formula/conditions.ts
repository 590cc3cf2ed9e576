/** The plain comparisons in a filter, by which a scan skips parts. */
import { columnFromCells } from "../../workers/columns/cells.js";
import type { DataType } from "../../workers/columns/types.js";
import { cellFromValue, hasTimeUnit, type Value } from "../../workers/formula/values.js";
import { ALWAYS, type Comparison, type Condition } from "../../workers/kernels/conditions.js";
import { itemType } from "./nodes.js";
import type { Typed, TypedOf } from "./typed.js";

type Test = Comparison["test"];

const TESTS: Readonly<Record<string, Test>> = {
  "<": "<",
  "<=": "<=",
  ">": ">",
  ">=": ">=",
  "==": "in",
  "!=": "notIn",
  in: "in",
};
const MIRRORED: Readonly<Record<Test, Test>> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=", in: "in", notIn: "notIn" };
const OPPOSITE: Readonly<Record<Test, Test>> = { "<": ">=", "<=": ">", ">": "<=", ">=": "<", in: "notIn", notIn: "in" };

function columnOf(node: Typed): string | undefined {
  if (node.kind === "call" && node.meaning === "widen") return columnOf(node.args[0]);
  return node.kind === "input" && node.input.kind === "column" ? node.input.name : undefined;
}

function comparison(test: Test, node: Typed, given: DataType, values: readonly Value[]): Condition {
  const column = columnOf(node);
  const type = hasTimeUnit(given) ? ({ ...given, unit: "ns" } as DataType) : given;
  const isStorable = (value: Value): boolean =>
    typeof value === "bigint"
      ? type.kind === "uint64" || BigInt.asIntN(64, value) === value
      : value === null || typeof value !== "object";
  if (column === undefined || !values.every(isStorable)) return ALWAYS;
  const cells = values.map((value) => cellFromValue(type, value));
  return { test, column, values: columnFromCells(type, cells) };
}

function callCondition({ meaning = "widen", args }: TypedOf<"call">, outcome: boolean): Condition {
  const [left, right] = args;
  if (meaning === "not") return conditionFor(left, !outcome);
  if (meaning === "isNull") return comparison(outcome ? "in" : "notIn", left, { kind: "null" }, [null]);
  // What is not true may be null, of which the parts say nothing.
  if (meaning === "isTrue") return outcome || isNeverNull(left) ? conditionFor(left, outcome) : ALWAYS;
  if (meaning === "widen") return ALWAYS;
  const [column, literal] = right.kind === "constant" ? [left, right] : [right, left];
  if (literal.kind !== "constant") return ALWAYS;
  const test = literal === right ? TESTS[meaning] : MIRRORED[TESTS[meaning]];
  // A NaN fails an inequality and its opposite alike.
  if (!outcome && test !== "in" && test !== "notIn" && column.type.kind === "float64") return ALWAYS;
  const wanted = outcome ? test : OPPOSITE[test];
  return meaning === "in"
    ? comparison(wanted, column, itemType(literal.type), literal.value as Value[])
    : comparison(wanted, column, literal.type, [literal.value]);
}

function isNeverNull(node: Typed): boolean {
  if (node.kind === "and" || node.kind === "or") return node.args.every(isNeverNull);
  if (node.kind !== "call" || node.meaning === undefined || node.meaning === "widen") return false;
  return node.meaning !== "not" || isNeverNull(node.args[0]);
}

/** What every row meets for which the boolean node has this outcome. */
export function conditionFor(node: Typed, outcome = true): Condition {
  if (node.kind === "and" || node.kind === "or")
    return {
      test: (node.kind === "and") === outcome ? "and" : "or",
      of: node.args.map((arg) => conditionFor(arg, outcome)),
    };
  if (node.kind === "input") return comparison("in", node, node.type, [outcome]);
  return node.kind === "call" ? callCondition(node, outcome) : ALWAYS;
}
