/** From the messages of formulas.proto to what the query language takes. */

import { randomInt } from "node:crypto";
import { invalid } from "../../errors/transept-error.js";
import type {
  Filter as FilterMessage,
  FilterOperand as OperandMessage,
  Variable,
} from "../../proto/gen/transept/v1/formulas_pb.js";
import type { Value } from "../../proto/gen/transept/v1/values_pb.js";
import { readCell } from "../../workers/columns/cells.js";
import { valueFromCell } from "../../workers/formula/values.js";
import type { Context } from "../engine/context.js";
import { clockNow } from "../engine/formulas/live-rows.js";
import type { Scope } from "../formula/checker.js";
import { listOfNodes } from "../formula/conversions.js";
import type { Filter, FilterOperand } from "../formula/filters.js";
import { constant } from "../formula/nodes.js";
import type { Comparison } from "../formula/syntax.js";
import type { Typed } from "../formula/typed.js";
import { functionsOf } from "./functions.js";
import type { StepContext } from "./step.js";
import { valueAsColumn } from "./values.js";

const COMPARISONS: readonly string[] = ["==", "!=", "<", "<=", ">", ">="];
const MOST_FILTER_DEPTH = 32;

async function constantOf(value: Value | undefined, context: Context): Promise<Typed> {
  const { case: kind, value: plain } = value?.kind ?? {};
  if (kind === undefined) return constant({ kind: "null" }, null);
  // A long list should not allocate a column for each item.
  if (kind !== "arrow" && kind !== "timestamp") return constant({ kind }, plain ?? null);
  const column = await valueAsColumn(value as Value, context);
  return constant(column.type, valueFromCell(column.type, readCell(column, 0)));
}

function constantsOf(values: readonly Value[], context: Context): Promise<Typed[]> {
  return Promise.all(values.map((value) => constantOf(value, context)));
}

async function variableOf({ name, kind }: Variable, context: Context): Promise<[string, Typed]> {
  if (kind.case !== "list") return [name, await constantOf(kind.value, context)];
  return [
    name,
    listOfNodes(await constantsOf(kind.value.items, context), `The items of the variable ${JSON.stringify(name)}`),
  ];
}

/** The scope of a step's query strings. */
export async function scopeOf(context: StepContext): Promise<Scope> {
  const { step, within, engine } = context;
  const { scope } = step;
  const variables = await Promise.all((scope?.variables ?? []).map((variable) => variableOf(variable, engine)));
  return {
    variables: new Map(variables),
    functions: functionsOf(context),
    seed: scope?.seed ?? randomInt(2 ** 32),
    now: scope?.now ?? clockNow(),
    within,
  };
}

async function operandOf(operand: OperandMessage | undefined, context: Context): Promise<FilterOperand> {
  return operand?.kind.case === "col" ? operand.kind.value : constantOf(operand?.kind.value, context);
}

async function oneFilter({ kind }: FilterMessage, context: Context, depth: number): Promise<Filter> {
  if (depth > MOST_FILTER_DEPTH)
    throw invalid(
      `Filters are nested more than ${MOST_FILTER_DEPTH} deep. Give and and or whole lists, rather than pairs.`,
    );
  switch (kind.case) {
    case "text":
      return kind.value;
    case "and":
    case "or":
      return filterOf(kind.case, kind.value.filters, context, depth + 1);
    case "not":
      return { test: "not", of: await oneFilter(kind.value, context, depth + 1) };
    case "isNull":
      return { test: "isNull", column: kind.value };
    case "in":
      return { test: "in", column: kind.value.col, values: await constantsOf(kind.value.values, context) };
    case "comparison": {
      const { operator, left, right } = kind.value;
      if (!COMPARISONS.includes(operator))
        throw invalid(`${JSON.stringify(operator)} is not a comparison. Choose from ${COMPARISONS.join(" ")}.`);
      return {
        test: operator as Comparison,
        left: await operandOf(left, context),
        right: await operandOf(right, context),
      };
    }
    case "pattern": {
      const { mode, col, regex, invertPattern } = kind.value;
      if (mode !== "MATCHES" && mode !== "FIND")
        throw invalid(`${JSON.stringify(mode)} is not a pattern mode. Choose MATCHES or FIND.`);
      return { test: mode === "FIND" ? "find" : "matches", column: col, regex, isInverted: invertPattern };
    }
    default:
      throw invalid("A filter is empty. Give it a query string as its text, or one of the other kinds.");
  }
}

/** One filter that passes the rows which pass all of these, or any. */
export async function filterOf(
  test: "and" | "or",
  filters: readonly FilterMessage[],
  context: Context,
  depth = 0,
): Promise<Filter> {
  return { test, of: await Promise.all(filters.map((filter) => oneFilter(filter, context, depth))) };
}
