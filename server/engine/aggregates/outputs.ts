/** From the aggregates that a caller wrote to the columns of the result, with every check on them. */
import { invalid } from "../../../errors/transept-error.js";
import { convertValue } from "../../../workers/aggregates/convert-value.js";
import type { AggregateSpec, Output, Setting } from "../../../workers/aggregates/definition.js";
import { definitionOf } from "../../../workers/aggregates/registry.js";
import { readCell } from "../../../workers/columns/cells.js";
import type { Column } from "../../../workers/columns/column.js";
import { type DataType, type Field, isNested, sameType, typeName } from "../../../workers/columns/types.js";
import { javaText } from "../../../workers/formula/java-text.js";
import { fieldIndex, type NamePair, namesOf, parseNamePair, requireDistinctNames } from "../schema.js";
import type { Table } from "../table.js";

/** One aggregate over some columns. */
export interface AggregateRequest extends AggregateSpec {
  /** Each is `Name` or `New = Old`, or a pair already. Without them, every column that has no other part to play. */
  readonly columns: readonly (string | NamePair)[] | undefined;
  readonly weight?: string;
  readonly orderBy?: readonly string[];
}

export interface GroupingRequest {
  readonly by: readonly string[];
  /** With none, the result is the distinct keys. */
  readonly aggregates: readonly AggregateRequest[];
  /** Groups without rows are shown. */
  readonly keepsEmpty: boolean;
  /** Its keys are groups that come first. */
  readonly initialGroups: Table | undefined;
}

export interface GroupingPlan {
  readonly keys: readonly Field[];
  /** The columns that the outputs read. */
  readonly inputs: readonly Field[];
  readonly outputs: readonly Output[];
  readonly keepsEmpty: boolean;
  /** It has rows. */
  readonly initialGroups: Table | undefined;
}

const SETTING_NAMES: Readonly<Record<Setting, string>> = {
  weight: "a weight column",
  orderBy: "columns to order by",
  percentile: "a percentile",
  average: "the option of averaging",
  includeNulls: "the option of counting nulls",
  sentinel: "a sentinel",
  limit: "a number of rows",
};

function checkSettings(request: AggregateRequest): void {
  const { kind, percentile, limit, includeNulls, sentinel } = request;
  const { needs = [], allows = [] } = definitionOf(request);
  for (const [setting, words] of Object.entries(SETTING_NAMES) as [Setting, string][]) {
    const isGiven = request[setting] !== undefined;
    if (!isGiven && needs.includes(setting)) throw invalid(`The aggregate ${kind} needs ${words}.`);
    if (isGiven && !needs.includes(setting) && !allows.includes(setting))
      throw invalid(`The aggregate ${kind} does not take ${words}. Leave it out.`);
  }
  if (percentile !== undefined && !(percentile >= 0 && percentile <= 1)) {
    throw invalid(`The percentile is ${percentile}. Give one from 0 to 1, such as 0.95.`);
  }
  if (limit !== undefined && !(Number.isInteger(limit) && limit >= 1)) {
    throw invalid(`The number of rows for each group is ${limit}. Give a whole number, 1 or more.`);
  }
  if (includeNulls && allows.includes("sentinel") && (sentinel === undefined || readCell(sentinel, 0) === null)) {
    throw invalid(
      `With nulls included, ${kind} needs a sentinel that is not null, to tell several values from a null one. Give one.`,
    );
  }
}

/** Each column that an aggregate reads, with the name of its result. */
export function pairsOf(request: AggregateRequest, fields: readonly Field[], by: readonly string[]): NamePair[] {
  const { kind, columns, weight } = request;
  const { readsNothing } = definitionOf(request);
  if (columns === undefined) {
    if (readsNothing)
      throw invalid(
        `The aggregate ${kind} reads no column, so it cannot be applied to every column. Use agg_by or count_by.`,
      );
    const others = namesOf(fields).filter((name) => name !== weight && !by.includes(name));
    if (others.length === 0)
      throw invalid(
        `There are no columns left for ${kind}: every one is a key or the weight. Use select_distinct for the keys alone.`,
      );
    return others.map((name) => ({ output: name, input: name }));
  }
  if (columns.length === 0 || columns.includes("")) {
    throw invalid(
      `The aggregate ${kind} names no ${readsNothing ? "result" : "columns"}. Name ${readsNothing ? "one" : "some, or use agg_all_by for all of them"}.`,
    );
  }
  return columns.map((column) =>
    typeof column !== "string"
      ? column
      : readsNothing
        ? { output: column, input: column }
        : parseNamePair(column, fields),
  );
}

/** A caller's value in the type of an output. `role` words the error. */
export function valueFor(name: string, type: DataType, value: Column, role: string): Column {
  const converted = convertValue(value, type);
  if (converted !== undefined) return converted;
  throw invalid(
    `The ${role} ${javaText(value.type, readCell(value, 0))} does not fit ${JSON.stringify(name)}, which is ${typeName(type)}. Give a value of that type.`,
  );
}

function keyField(fields: readonly Field[], name: string): Field {
  const field = fields[fieldIndex(fields, name)];
  if (!isNested(field.type)) return field;
  throw invalid(
    `The column ${JSON.stringify(name)} is ${typeName(field.type)}, which cannot be a key. Ungroup it, or use another column.`,
  );
}

function checkInitialGroups({ fields }: Table, keys: readonly Field[]): void {
  for (const { name, type } of keys) {
    const given = fields[fieldIndex(fields, name, "the initial groups")].type;
    if (!sameType(given, type)) {
      throw invalid(
        `The key ${JSON.stringify(name)} is ${typeName(type)} in the table and ${typeName(given)} in the initial groups. Give them one type.`,
      );
    }
  }
}

export function planGrouping(
  { by, aggregates, keepsEmpty, initialGroups }: GroupingRequest,
  fields: readonly Field[],
): GroupingPlan {
  const keys = by.map((name) => keyField(fields, name));
  const positions = new Map<Field, number>();
  const outputs = aggregates.flatMap((request) => {
    checkSettings(request);
    const { columns, weight, orderBy = [], ...spec } = request;
    const definition = definitionOf(spec);
    return pairsOf(request, fields, by).map(({ output: name, input }): Output => {
      const names = definition.readsNothing ? [] : [input, ...(weight === undefined ? orderBy : [weight])];
      const read = names.map((each) => fields[fieldIndex(fields, each)]);
      const type = definition.resultType(
        read.map((field) => field.type),
        spec,
      );
      if (type === undefined) {
        const described = read.map((field) => `${JSON.stringify(field.name)} (${typeName(field.type)})`).join(" with ");
        const remedy =
          columns === undefined
            ? "Drop the column first, or make it a key"
            : "Drop it from the aggregate, or convert it first";
        throw invalid(`Cannot compute ${spec.kind} of ${described}. ${remedy}.`);
      }
      for (const field of read) if (!positions.has(field)) positions.set(field, positions.size);
      const sentinel = spec.sentinel && valueFor(name, type, spec.sentinel, "sentinel");
      return { name, type, spec: { ...spec, sentinel }, inputs: read.map((field) => positions.get(field) as number) };
    });
  });
  requireDistinctNames([...by, ...outputs.map((output) => output.name)]);
  if (initialGroups !== undefined && by.length === 0)
    throw invalid("Initial groups need keys. Name the columns to group by.");
  if (initialGroups !== undefined) checkInitialGroups(initialGroups, keys);
  return {
    keys,
    inputs: [...positions.keys()],
    outputs,
    keepsEmpty,
    initialGroups: initialGroups?.size ? initialGroups : undefined,
  };
}

export function resultFields({ keys, outputs }: GroupingPlan): Field[] {
  return [...keys, ...outputs.map(({ name, type }) => ({ name, type }))];
}
