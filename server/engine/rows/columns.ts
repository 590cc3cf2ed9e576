/** Dropping, renaming and moving columns. No value is copied, and `within` names hidden columns to leave alone. */
import { invalid } from "../../../errors/transept-error.js";
import type { Field } from "../../../workers/columns/types.js";
import { modifiedIn } from "../live/delta.js";
import type { Operation } from "../operation.js";
import { fieldIndex, parseNamePair, requireDistinctNames } from "../schema.js";
import { Table } from "../table.js";

/** A column of the result, and its position in the input. */
export interface PickedColumn {
  readonly field: Field;
  readonly from: number;
}

/** The input's rows, with the columns that `choose` picks from its fields. */
export function pickColumns(choose: (fields: readonly Field[]) => readonly PickedColumn[]): Operation {
  return {
    isRowWise: true,
    picks: choose,
    async run([table]) {
      const picked = choose(table.fields);
      const columns = picked.map(({ from }) => table.columns[from]);
      return new Table(fieldsOf(picked), table.size, columns);
    },
    follow([parent]) {
      const picked = choose([...parent.fields]);
      const columns = picked.map(({ from }) => parent.columns[from]);
      return {
        fields: fieldsOf(picked),
        columns,
        retention: parent.retention,
        order: () => parent.order(),
        tick: async ([delta]) => ({ ...delta, modified: modifiedIn(delta, columns) }),
      };
    },
  };
}

export function everyColumn(fields: readonly Field[]): PickedColumn[] {
  return fields.map((field, from) => ({ field, from }));
}

function fieldsOf(picked: readonly PickedColumn[]): Field[] {
  return picked.map(({ field }) => field);
}

/** Rearranges the columns that the user sees. Hidden ones that came first stay first, and any others go last. */
function rearrange(within: readonly string[], choose: (visible: readonly Field[]) => PickedColumn[]): Operation {
  if (within.length === 0) return pickColumns(choose);
  return pickColumns((fields) => {
    const all = everyColumn(fields);
    const hidden = all.filter(({ field }) => within.includes(field.name));
    const visible = all.filter(({ field }) => !within.includes(field.name));
    const chosen = choose(fieldsOf(visible)).map(({ field, from }) => ({ field, from: visible[from].from }));
    const clash = chosen.find(({ field }) => within.includes(field.name));
    if (clash !== undefined)
      throw invalid(`A partitioned table keeps the name ${JSON.stringify(clash.field.name)} for itself. Use another.`);
    const leading = hidden.filter(({ from }, at) => from === at);
    return [...leading, ...chosen, ...hidden.slice(leading.length)];
  });
}

export function dropColumns(names: readonly string[], within: readonly string[] = []): Operation {
  return rearrange(within, (fields) => {
    const dropped = new Set(names.map((name) => fieldIndex(fields, name)));
    return everyColumn(fields).filter(({ from }) => !dropped.has(from));
  });
}

/** The columns that the pairs name, under their new names, and the others that no new name replaces. */
function splitByPairs(fields: readonly Field[], pairs: readonly string[]): Record<"named" | "others", PickedColumn[]> {
  const sources = new Set<number>();
  const named = pairs.map((pair) => {
    const { output, input } = parseNamePair(pair, fields);
    const from = fieldIndex(fields, input);
    if (sources.has(from))
      throw invalid(`The column ${JSON.stringify(input)} is named twice. Name it once, or copy it with update.`);
    sources.add(from);
    return { field: { ...fields[from], name: output }, from };
  });
  const names = named.map(({ field }) => field.name);
  requireDistinctNames(names);
  const taken = new Set(names);
  return {
    named,
    others: everyColumn(fields).filter(({ field, from }) => !sources.has(from) && !taken.has(field.name)),
  };
}

/** Each pair is `New = Old`. They apply at once, and a column that already has a new name is replaced. */
export function renameColumns(pairs: readonly string[], within: readonly string[] = []): Operation {
  return rearrange(within, (fields) => {
    const { named, others } = splitByPairs(fields, pairs);
    return [...named, ...others].sort((a, b) => a.from - b.from);
  });
}

/** Puts columns at a position, or last where it is past the end. Pairs rename as in `renameColumns`. */
export function moveColumns(position: number, pairs: readonly string[], within: readonly string[] = []): Operation {
  return rearrange(within, (fields) => {
    const { named, others } = splitByPairs(fields, pairs);
    return [...others.slice(0, position), ...named, ...others.slice(position)];
  });
}
