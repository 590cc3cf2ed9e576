import { pastLimit } from "../../../errors/limits.js";
import { invalid } from "../../../errors/transept-error.js";
import { type Field, sameType, typeName } from "../../../workers/columns/types.js";
import { createMergeState, mergeTickKernel } from "../../../workers/live/rows/merge.js";
import { deltaSize, type LiveColumn } from "../live/delta.js";
import type { LiveTable } from "../live/live-table.js";
import { type LiveOperator, onlyAdds, type Retention } from "../live/operator.js";
import { Store } from "../live/store.js";
import type { Operation } from "../operation.js";
import { constituentsOf } from "../partitions/constituent-column.js";
import { Scan, type ScanPart } from "../scan.js";
import { fieldIndex } from "../schema.js";
import { Table } from "../table.js";
import { requireRowsFit } from "./row-limit.js";

const MOST_PARTS = 1_000_000;

/** The merged columns, and where each input has them. */
interface Alignment {
  readonly fields: readonly Field[];
  readonly positions: readonly (readonly number[])[];
}

function positionsIn(own: readonly Field[], first: readonly Field[], where: string): number[] {
  // Columns in the same order pair up even where two share a name.
  if (own.length === first.length && own.every(({ name }, at) => name === first[at].name))
    return own.map((_, at) => at);
  for (const { name } of own) fieldIndex(first, name, `the first table to merge, though ${where} has one`);
  return first.map(({ name }) => fieldIndex(own, name, where));
}

function align(inputs: readonly { readonly fields: readonly Field[] }[]): Alignment {
  const fields = [...inputs[0].fields];
  const positions = inputs.map((input, index) => {
    const where = `table ${index + 1} of the merge`;
    const found = positionsIn([...input.fields], fields, where);
    for (const [at, { name, type }] of fields.entries()) {
      const other = input.fields[found[at]].type;
      if (constituentsOf(fields[at]) !== constituentsOf(input.fields[found[at]])) {
        throw invalid(
          `The column ${JSON.stringify(name)} stands for other constituents in ${where} than in the first table. Drop it, or merge rows of one outer table.`,
        );
      }
      if (sameType(type, other)) continue;
      throw invalid(
        `The column ${JSON.stringify(name)} is ${typeName(type)} in the first table and ${typeName(other)} in ${where}. Cast one with update.`,
      );
    }
    return found;
  });
  return { fields, positions };
}

function aligned(table: Table, { fields, positions }: Alignment, input: number): Table {
  return new Table(
    fields,
    table.size,
    positions[input].map((from) => table.columns[from]),
  );
}

/** The inputs end to end. Columns pair by name, and take the first input's order. */
export function merge(): Operation {
  return {
    async run(tables) {
      const alignment = align(tables);
      requireRowsFit(totalSize(tables), "The merge");
      return Table.concat(tables.map((table, input) => aligned(table, alignment, input)));
    },
    follow: followMerge,
  };
}

/** A merge that is still read a part at a time. */
export function mergeScans(inputs: readonly (Scan | Table)[]): Scan {
  const alignment = align(inputs);
  if (inputs.reduce((sum, input) => sum + (input instanceof Scan ? input.parts.length : 1), 0) > MOST_PARTS)
    throw pastLimit(MOST_PARTS, "row groups in a merge", "Merge fewer files, or write them with larger row groups");
  const parts = inputs.flatMap((relation, input) => {
    const own: readonly ScanPart[] = relation instanceof Scan ? relation.parts : [async () => relation];
    return own.map<ScanPart>((open) => async (context) => aligned(await open(context), alignment, input));
  });
  return new Scan(alignment.fields, parts);
}

function totalSize(inputs: readonly { readonly size: number }[]): number {
  return inputs.reduce((sum, input) => sum + input.size, 0);
}

function retentionOf(parents: readonly LiveTable[]): Retention {
  const last = parents[parents.length - 1];
  if (last.retention === "append" && parents.slice(0, -1).every((parent) => parent.isConstant)) return "append";
  if (parents.every((parent) => parent.retention === "blink")) return "blink";
  return parents.every((parent) => onlyAdds(parent.retention)) ? "addOnly" : "general";
}

function followMerge(parents: readonly LiveTable[]): LiveOperator {
  const { fields, positions } = align(parents);
  const sources = parents.map((parent, input) => positions[input].map((from) => parent.columns[from]));
  const retention = retentionOf(parents);
  const store = new Store(
    fields.map((field) => field.type),
    { overwrites: !onlyAdds(retention) },
  );
  let state = createMergeState(parents.length);
  return {
    fields,
    columns: store.columns,
    store,
    retention,
    order: () => ({
      by: "part",
      parts: state.inputOfRow,
      orders: parents.map((parent) => ({ by: "source", ids: state.sourceOfRow, of: parent.order() })),
    }),
    async tick(deltas, context) {
      const active = [...deltas.keys()].filter((input) => deltaSize(deltas[input]) > 0);
      const changes = active.map((input) => {
        const { removed, added, modified } = deltas[input];
        return { input, removed, added, modified };
      });
      const cost = deltas.reduce((sum, delta) => sum + deltaSize(delta), 0);
      const { state: next, byInput, ...own } = await context.run(mergeTickKernel, { state, changes }, cost);
      state = next;
      const changed = new Set<LiveColumn>();
      await Promise.all(
        store.columns.map(async (column, at) => {
          for (const [turn, input] of active.entries()) {
            const [delta, source] = [deltas[input], sources[input][at]];
            await store.writeColumn(column, source.current, delta.added, byInput[turn].added, context);
            if (!delta.changed.has(source)) continue;
            await store.writeColumn(column, source.current, delta.modified, byInput[turn].modified, context);
            changed.add(column);
          }
        }),
      );
      return { ...own, changed };
    },
  };
}
