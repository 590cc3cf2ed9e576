/** All that the user has chosen to see. It comes from the address, so each part that is malformed gives way to its default. */
import { signal } from "@preact/signals";
import * as v from "valibot";
import { KIND_NAMES } from "../queries/aggregates.js";

const listOf = <Item extends v.GenericSchema>(item: Item) => v.fallback(v.array(item), []);
const oneOf = <const Choices extends readonly [string, ...string[]]>(choices: Choices) =>
  v.fallback(v.picklist(choices), choices[0] as Choices[number]);

const Step = v.object({ kind: v.picklist(["where", "update"]), text: v.string() });
const SortKey = v.object({ column: v.string(), descends: v.boolean() });
/** `argument` is a percentile or a weight column, for the kinds that take one. */
const aggregate = { kind: v.picklist(KIND_NAMES), argument: v.optional(v.string()) };
/** Without `columns` it covers every column that it can. */
const Total = v.object({
  ...aggregate,
  columns: v.optional(v.array(v.string())),
  place: v.picklist(["top", "bottom"]),
});
const Measure = v.object({ ...aggregate, column: v.optional(v.string()) });
/** A constituent, by the text of its keys or else by position. */
const Constituent = v.union([v.array(v.nullable(v.string())), v.pipe(v.number(), v.integer(), v.minValue(0))]);

export const ViewSchema = v.object({
  table: v.fallback(v.optional(v.string()), undefined),
  /** The name of a file that was opened in this page, in place of a table. */
  file: v.fallback(v.optional(v.string()), undefined),
  mode: oneOf(["table", "transpose"]),
  part: oneOf(["constituent", "keys", "merged"]),
  constituent: v.fallback(v.optional(Constituent), undefined),
  steps: listOf(Step),
  sort: listOf(SortKey),
  totals: listOf(Total),
  rows: listOf(v.string()),
  cols: listOf(v.string()),
  measures: v.fallback(v.pipe(v.array(Measure), v.nonEmpty()), [{ kind: "count" }]),
  /** The order of the transpose's rows. The default is that of their keys. */
  order: listOf(SortKey),
  heat: v.fallback(v.boolean(), false),
  chart: oneOf(["none", "bar", "line"]),
});

export type View = v.InferOutput<typeof ViewSchema>;
export type Step = v.InferOutput<typeof Step>;
export type SortKey = v.InferOutput<typeof SortKey>;
export type Total = v.InferOutput<typeof Total>;
export type Measure = v.InferOutput<typeof Measure>;
export type Constituent = v.InferOutput<typeof Constituent>;

export const BLANK_VIEW: View = v.parse(ViewSchema, {});

export const view = signal(BLANK_VIEW);

export function change(changes: Partial<View>): void {
  view.value = { ...view.value, ...changes };
}

export function openView(source: Pick<View, "table"> | Pick<View, "file">): void {
  view.value = { ...BLANK_VIEW, ...source };
}
