/** From the messages of aggregates to the engine's requests. Those that hold query strings become several steps. */

import { invalid } from "../../errors/transept-error.js";
import type { Aggregation } from "../../proto/gen/transept/v1/aggregates_pb.js";
import type { Field } from "../../workers/columns/types.js";
import { aggregate } from "../engine/aggregates/aggregate.js";
import { type AggregateRequest, type GroupingRequest, pairsOf } from "../engine/aggregates/outputs.js";
import { filterColumnOperation, formulaOperation } from "../engine/formulas/columns.js";
import type { Relation } from "../engine/relation.js";
import { type PickedColumn, pickColumns } from "../engine/rows/columns.js";
import { fieldIndex, hasField, type NamePair, requireDistinctNames } from "../engine/schema.js";
import { freeNames } from "../formula/free-names.js";
import { parseFormula } from "../formula/parser.js";
import { portable } from "./cluster/links.js";
import { filterOf, scopeOf } from "./scope.js";
import type { StepContext } from "./step.js";
import { valueAsColumn } from "./values.js";

/** A formula over a group, which reads its keys as values and its other columns as lists. */
interface GroupFormula {
  readonly name: string;
  readonly text: string;
  /** The column that the text assigns. */
  readonly target: string;
  /** The source's columns that it reads, each with the name that it reads it by. */
  readonly lists: readonly NamePair[];
}

export interface Aggregates {
  /** The source, with a column for each filter that is counted. */
  readonly source: Relation;
  readonly requests: readonly AggregateRequest[];
  /** Computed afterwards, from lists among the requests. */
  readonly formulas: readonly GroupFormula[];
  /** The results, in order. */
  readonly names: readonly string[];
  /** For each result, the kind of aggregate that the caller asked for. */
  readonly kinds: readonly string[];
}

const listName = (column: string): string => `__LIST_OF_${column}__`;

function groupFormulas(
  { formula = "", formulaParam }: Aggregation,
  request: AggregateRequest,
  fields: readonly Field[],
  by: readonly string[],
): GroupFormula[] {
  const text = formulaParam === undefined ? formula : `${formulaParam} = ${formula}`;
  const target = parseFormula(text).target.name;
  const read = freeNames(text, "formula").names.filter(
    (name) => hasField(fields, name) && !by.includes(name) && name !== formulaParam,
  );
  const lists = read.map((name) => ({ input: name, output: name }));
  if (formulaParam !== undefined) {
    return pairsOf(request, fields, by).map(({ input, output }) => ({
      name: output,
      text,
      target,
      lists: [...lists, { input, output: formulaParam }],
    }));
  }
  if (request.columns?.length === 0) return [{ name: target, text, target, lists }];
  throw invalid(
    'A formula that applies to several columns needs a formula_param, the name by which it refers to each. Give one, or write it as "Name = expression" in agg_by.',
  );
}

/** Refuses what only a formula, or only a count of filters, takes. The engine checks the other settings. */
function checkTexts({ kind, formula, formulaParam, filters, includeByColumns }: Aggregation): void {
  if (kind !== "formula" && (formula !== undefined || formulaParam !== undefined))
    throw invalid(`The aggregate ${kind} does not take a formula. Leave it out.`);
  if (kind === "partition") throw invalid("A partition can be an aggregate only of agg_by. Use that, or partition_by.");
  if (includeByColumns !== undefined)
    throw invalid(`The aggregate ${kind} does not take include_by_columns. Leave it out.`);
  if (kind !== "count_where" && filters.length > 0)
    throw invalid(`The aggregate ${kind} does not take filters. Leave them out.`);
}

/** With `overAll`, each aggregate applies to every column that has no other part to play. */
export async function readAggregates(
  messages: readonly Aggregation[],
  input: Relation,
  { by, overAll = false }: { by: readonly string[]; overAll?: boolean },
  context: StepContext,
): Promise<Aggregates> {
  if (messages.length === 0) throw invalid("There are no aggregations. Give at least one, such as a count.");
  const { fields } = input;
  let source = input;
  const [requests, formulas, results]: [AggregateRequest[], GroupFormula[], (readonly string[])[]] = [[], [], []];
  for (const message of messages) {
    checkTexts(message);
    const { kind, cols, weight, orderBy, percentile, average, includeNulls, sentinel } = message;
    const settings = { weight, percentile, average, includeNulls, orderBy: orderBy.length > 0 ? orderBy : undefined };
    let request: AggregateRequest = {
      kind,
      columns: overAll ? undefined : cols,
      ...settings,
      sentinel: sentinel && (await valueAsColumn(sentinel, context.engine)),
    };
    if (kind === "formula") {
      const added = groupFormulas(message, { ...request, kind: "group" }, fields, by);
      formulas.push(...added);
      results.push(added.map(({ name }) => name));
      continue;
    }
    if (kind === "count_where") {
      const passes = `__PASSES_${requests.length}__`;
      const columns = pairsOf({ ...request, kind: "count" }, fields, by).map(({ output }) => ({
        output,
        input: passes,
      }));
      const filter = await filterOf("and", message.filters, context.engine);
      const marking = filterColumnOperation(passes, filter, source.fields, await scopeOf(context));
      const value = { name: passes, filters: message.filters, scope: context.step.scope };
      source = await context.apply(portable(marking, { kind: { case: "mark", value }, within: context.within }), [
        source,
      ]);
      request = { ...request, kind: "count_true", columns };
    }
    requests.push(request);
    results.push(pairsOf(request, fields, by).map(({ output }) => output));
  }
  const listed = [...new Set(formulas.flatMap(({ lists }) => lists.map((list) => list.input)))];
  if (listed.length > 0)
    requests.push({ kind: "group", columns: listed.map((name) => ({ input: name, output: listName(name) })) });
  const names = results.flat();
  requireDistinctNames([...by, ...names]);
  return { source, requests, formulas, names, kinds: results.flatMap((each, at) => each.map(() => messages[at].kind)) };
}

function renamed(fields: readonly Field[], { input, output }: NamePair): PickedColumn {
  const from = fieldIndex(fields, input);
  return { field: { ...fields[from], name: output }, from };
}

/** Adds a formula's column. The other results are set aside meanwhile, since they may have the names that it reads. */
async function addFormula(
  groups: Relation,
  { name, text, target, lists }: GroupFormula,
  by: readonly string[],
  context: StepContext,
): Promise<Relation> {
  const aside = groups.fields.map((field, at) => ({ input: field.name, output: `__ASIDE_${at}__` }));
  const keys = by
    .filter((key) => !lists.some((list) => list.output === key))
    .map((key) => ({ input: key, output: key }));
  const visible = [...aside, ...keys, ...lists.map(({ input, output }) => ({ input: listName(input), output }))];
  const restored = [
    ...aside.map(({ input, output }) => ({ input: output, output: input })),
    { input: target, output: name },
  ];
  const choose = (pairs: readonly NamePair[], from: Relation): Promise<Relation> =>
    context.apply(
      pickColumns((fields) => pairs.map((pair) => renamed(fields, pair))),
      [from],
    );
  const readable = await choose(visible, groups);
  const scope = await scopeOf(context);
  // Each formula draws its own random numbers.
  const operation = formulaOperation(
    [text],
    readable.fields,
    { ...scope, seed: (scope.seed + aside.length) >>> 0 },
    { keeps: "all", computes: "fallible" },
  );
  return choose(restored, await context.apply(operation, [readable]));
}

/** A row for each group: its keys, and then the results. */
export async function applyAggregates(
  { source, requests, formulas, names }: Aggregates,
  { newcomers = [], ...grouping }: Omit<GroupingRequest, "aggregates"> & { readonly newcomers?: readonly Relation[] },
  context: StepContext,
): Promise<Relation> {
  let groups = await context.apply(aggregate({ ...grouping, aggregates: requests }), [source, ...newcomers]);
  if (formulas.length === 0) return groups;
  for (const formula of formulas) groups = await addFormula(groups, formula, grouping.by, context);
  const inOrder = pickColumns((fields) =>
    [...grouping.by, ...names].map((name) => renamed(fields, { input: name, output: name })),
  );
  return context.apply(inOrder, [groups]);
}
