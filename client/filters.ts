/** Filters as objects, for those that a program puts together: no name or value in them needs quoting. */
import type { MessageInitShape } from "@bufbuild/protobuf";
import { invalid } from "../errors/transept-error.js";
import type { FilterOperandSchema, FilterSchema } from "../proto/gen/transept/v1/formulas_pb.js";
import { type OneOrMany, type Scalar, toList, toValue } from "./values.js";

type FilterMessage = MessageInitShape<typeof FilterSchema>;

/** `MATCHES` tests the whole of a string, and `FIND` any part. */
export type PatternMode = "MATCHES" | "FIND";

export class Filter {
  /** @internal */
  readonly message: FilterMessage;

  /** @internal */
  constructor(message: FilterMessage) {
    this.message = message;
  }

  /** Passes exactly the rows that this one fails. */
  not(): Filter {
    return new Filter({ kind: { case: "not", value: this.message } });
  }
}

/** In a comparison, a column rather than a string. */
export class ColumnName {
  readonly name: string;

  /** @internal */
  constructor(name: string) {
    this.name = name;
  }
}

/** @internal */
export function filterMessages(given: OneOrMany<string | Filter> | undefined): FilterMessage[] {
  return toList(given).map((filter) => {
    if (typeof filter === "string") return { kind: { case: "text", value: filter } };
    if (filter instanceof Filter) return filter.message;
    throw invalid(
      `A value of type ${typeof filter} cannot be a filter. Give a query string, or build one with filters.`,
    );
  });
}

function operand(given: Scalar | ColumnName): MessageInitShape<typeof FilterOperandSchema> {
  return {
    kind: given instanceof ColumnName ? { case: "col", value: given.name } : { case: "value", value: toValue(given) },
  };
}

function comparison(operator: string): (left: Scalar | ColumnName, right: Scalar | ColumnName) => Filter {
  return (left, right) =>
    new Filter({ kind: { case: "comparison", value: { operator, left: operand(left), right: operand(right) } } });
}

function junction(kind: "and" | "or"): (filters: OneOrMany<string | Filter>) => Filter {
  return (given) => new Filter({ kind: { case: kind, value: { filters: filterMessages(given) } } });
}

export const filters = {
  /** Query strings as one filter, which passes the rows that pass them all. */
  from: (conditions: OneOrMany<string>): Filter => filters.and(conditions),
  and: junction("and"),
  or: junction("or"),
  not: (filter: string | Filter): Filter => new Filter(filterMessages([filter])[0]).not(),
  isNull: (col: string): Filter => new Filter({ kind: { case: "isNull", value: col } }),
  isNotNull: (col: string): Filter => filters.isNull(col).not(),
  in: (col: string, values: OneOrMany<Scalar>): Filter =>
    new Filter({
      kind: { case: "in", value: { col, values: (values === null ? [null] : toList(values)).map(toValue) } },
    }),
  columnName: (name: string): ColumnName => new ColumnName(name),
  eq: comparison("=="),
  ne: comparison("!="),
  lt: comparison("<"),
  le: comparison("<="),
  gt: comparison(">"),
  ge: comparison(">="),
  /** A null string fails it, inverted or not. */
  pattern: (
    mode: PatternMode,
    col: string,
    regex: string,
    { invertPattern = false }: { invertPattern?: boolean } = {},
  ): Filter => new Filter({ kind: { case: "pattern", value: { mode, col, regex, invertPattern } } }),
};
