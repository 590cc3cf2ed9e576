/** Every aggregate. Dedicated forms, `aggBy`, the transpose, scans and live tables all work from these definitions. */
import { suggest } from "../../errors/suggest.js";
import { invalid } from "../../errors/transept-error.js";
import { NO_ROW } from "../columns/column.js";
import { type DataType, FLOAT64, INT64, isInteger, isNested, isNumeric, isOrdered, listOf } from "../columns/types.js";
import {
  type AggregateDefinition,
  type AggregateSpec,
  type Pick,
  type Ranked,
  type RankedGroup,
  SENTINEL_ROW,
  type Summary,
} from "./definition.js";
import { percentileAnswer, percentileType } from "./percentile.js";
import { exactSum } from "./states/exact-sum.js";
import { floatSum } from "./states/float-sum.js";
import { moments } from "./states/moments.js";
import { absolute, type Operand, onlyWith, product } from "./states/operand.js";
import type { States } from "./states/states.js";

function sumType([type]: readonly DataType[]): DataType | undefined {
  if (type.kind === "decimal") {
    const isWidest = type.bits === 256;
    return { kind: "decimal", scale: type.scale, precision: isWidest ? 76 : 38, bits: isWidest ? 256 : 128 };
  }
  if (type.kind === "duration") return { kind: "duration", unit: type.unit };
  if (type.kind === "float32" || type.kind === "float64" || type.kind === "uint64") return { kind: type.kind };
  return isInteger(type) || type.kind === "bool" ? INT64 : undefined;
}

const doubleOfNumbers = (inputs: readonly DataType[]): DataType | undefined =>
  inputs.every(isNumeric) ? FLOAT64 : undefined;

/** The sum as a double, although integers are added exactly. */
function total(states: States, operand: Operand): string {
  return operand.limbs === null ? floatSum(states, operand) : exactSum(states, operand).asDouble;
}

function sumOf(term: (operands: readonly Operand[]) => Operand, resultType: Summary["resultType"] = sumType): Summary {
  return {
    family: "summary",
    resultType,
    read(states, operands) {
      const operand = term(operands);
      const value = operand.limbs === null ? floatSum(states, operand) : exactSum(states, operand);
      return { isEmpty: states.lacks(operand), value };
    },
  };
}

function spread(fromVariance: (variance: string) => string): Summary {
  return {
    family: "summary",
    resultType: doubleOfNumbers,
    read(states, [operand]) {
      const { count, variance } = moments(states, operand);
      return { isEmpty: `${count} === 0`, value: fromVariance(variance) };
    },
  };
}

function pick(by: Pick["by"], end: Pick["end"]): Pick {
  return {
    family: "pick",
    by,
    end,
    needs: by === "orderBy" ? ["orderBy"] : [],
    resultType: ([value, ...order]) => ((by === "value" ? [value] : order).every(isOrdered) ? value : undefined),
  };
}

function percentile(settle: (spec: AggregateSpec) => { percentile: number; average: boolean }): Ranked {
  return {
    family: "ranked",
    over: "values",
    allows: ["average"],
    resultType: ([type], spec) => percentileType(type, settle(spec).average),
    answer: (spec, type) => percentileAnswer(type, settle(spec)),
  };
}

/** The ranks of the distinct values that count. */
function usable(group: RankedGroup, { includeNulls }: AggregateSpec): [start: number, end: number] {
  return includeNulls ? [0, group.size] : [group.nulls(), group.size - group.nans()];
}

function overDistinctValues(resultType: (type: DataType) => DataType, answer: Ranked["answer"]): Ranked {
  return {
    family: "ranked",
    over: "distinctValues",
    allows: ["includeNulls"],
    resultType: ([type]) => (isNested(type) ? undefined : resultType(type)),
    answer,
  };
}

function rowsAsList(ranks: (size: number, limit: number) => [start: number, end: number]): Ranked {
  return {
    family: "ranked",
    over: "rows",
    resultType: ([type]) => listOf(type),
    answer: ({ limit = Number.POSITIVE_INFINITY }) => ({ ranks: ({ size }) => ranks(size, Math.min(size, limit)) }),
  };
}

const AGGREGATES: Readonly<Record<string, AggregateDefinition>> = {
  count: {
    family: "summary",
    readsNothing: true,
    resultType: () => INT64,
    read: (states) => ({ isEmpty: "false", value: { limbs: [states.count()], asDouble: states.count() } }),
  },
  count_true: {
    family: "summary",
    resultType: ([type]) => (type.kind === "bool" ? INT64 : undefined),
    read: (states, [operand]) => ({ isEmpty: "false", value: exactSum(states, operand) }),
  },
  sum: sumOf(([operand]) => operand),
  abs_sum: sumOf(([operand]) => absolute(operand)),
  avg: {
    family: "summary",
    resultType: doubleOfNumbers,
    read: (states, [operand]) => ({
      isEmpty: `${states.count(operand)} === 0`,
      value: `${total(states, operand)} / ${states.count(operand)}`,
    }),
  },
  var: spread((variance) => variance),
  std: spread((variance) => `Math.sqrt(${variance})`),
  weighted_sum: {
    ...sumOf(
      ([value, weight]) => product(value, weight),
      (inputs) => (inputs.every(isInteger) ? INT64 : doubleOfNumbers(inputs)),
    ),
    needs: ["weight"],
  },
  weighted_avg: {
    family: "summary",
    needs: ["weight"],
    resultType: doubleOfNumbers,
    read(states, [value, weight]) {
      const weighted = product(value, weight);
      return {
        isEmpty: states.lacks(weighted),
        value: `${total(states, weighted)} / ${total(states, onlyWith(weight, value))}`,
      };
    },
  },

  min: pick("value", "first"),
  max: pick("value", "last"),
  first: pick("position", "first"),
  last: pick("position", "last"),
  sorted_first: pick("orderBy", "first"),
  sorted_last: pick("orderBy", "last"),

  median: percentile(({ average = true }) => ({ percentile: 0.5, average })),
  pct: {
    ...percentile((spec) => ({ percentile: spec.percentile as number, average: spec.average ?? false })),
    needs: ["percentile"],
  },
  count_distinct: overDistinctValues(
    () => INT64,
    (spec) => ({
      number(group) {
        const [start, end] = usable(group, spec);
        return end > start ? end - start : null;
      },
    }),
  ),
  distinct: overDistinctValues(listOf, (spec) => ({
    ranks(group) {
      const [start, end] = usable(group, spec);
      return end > start ? [start, end] : null;
    },
  })),
  unique: {
    ...overDistinctValues(
      (type) => type,
      (spec) => ({
        row(group) {
          const [start, end] = usable(group, spec);
          return end - start === 1 ? group.rowAt(start) : end > start ? SENTINEL_ROW : NO_ROW;
        },
      }),
    ),
    allows: ["includeNulls", "sentinel"],
  },
  group: rowsAsList((size) => [0, size]),
  head: { ...rowsAsList((_, limit) => [0, limit]), needs: ["limit"] },
  tail: { ...rowsAsList((size, limit) => [size - limit, size]), needs: ["limit"] },
};

export function definitionOf({ kind }: AggregateSpec): AggregateDefinition {
  if (Object.hasOwn(AGGREGATES, kind)) return AGGREGATES[kind];
  throw invalid(`There is no aggregate ${JSON.stringify(kind)}. ${suggest(kind, Object.keys(AGGREGATES))}`);
}
