/** Which row groups a filter can skip: by partition value, by statistics, and by index sidecar. */

import { searchIndexKernel } from "../../../../workers/codecs/parquet/read/index-search.js";
import {
  type Bounds,
  boundsOfValue,
  type Condition,
  columnsOf,
  matcherOf,
} from "../../../../workers/kernels/conditions.js";
import type { Context } from "../../../engine/context.js";
import { hasField } from "../../../engine/schema.js";
import type { Table } from "../../../engine/table.js";
import { decodeFooterEntry, type IndexReference } from "../footer-entry.js";
import { sidecarPath } from "../index-sidecar.js";
import { isCoded } from "./column-codecs.js";
import type { Group } from "./load-column.js";
import type { DataFile, TableColumn } from "./shape.js";

/** Opens a Parquet file, if it is there. */
export type SidecarOpener = (path: string, context: Context) => Promise<Table | undefined>;

function boundsIn({ of, bounds }: Group, columns: readonly TableColumn[], column: number): Bounds | undefined {
  const source = of.sources[column];
  if ("value" in source) return boundsOfValue(columns[column].field.type, source.value);
  const found = bounds[source.at];
  // They say nothing of values that are read as another kind than they were written.
  return found?.type.kind === source.stored.field.type.kind ? found : undefined;
}

export class Pruner {
  readonly #columns: readonly TableColumn[];
  readonly #openSidecar: SidecarOpener;

  constructor(columns: readonly TableColumn[], openSidecar: SidecarOpener) {
    this.#columns = columns;
    this.#openSidecar = openSidecar;
  }

  /** For each row group, false if none of its rows can meet the condition. `groups` has all of each file's. */
  async mayMatch(groups: readonly Group[], condition: Condition, context: Context): Promise<boolean[]> {
    const named = new Set(columnsOf(condition));
    const places = new Map(this.#columns.flatMap(({ field }, at) => (named.has(field.name) ? [[field.name, at]] : [])));
    const matcher = matcherOf(condition);
    const byFile = new Map<DataFile, boolean[]>();
    for (const group of groups) {
      const matches = byFile.get(group.of) ?? [];
      byFile.set(group.of, matches);
      matches.push(
        matcher((name) => (places.has(name) ? boundsIn(group, this.#columns, places.get(name) as number) : undefined)),
      );
    }
    const narrowed = [...byFile].map(async ([file, matches]) => {
      for (const index of decodeFooterEntry(file.footer.entries).indexes) {
        const found = matches.includes(true) ? await this.#search(file, index, condition, places, context) : undefined;
        for (const [at, isFound] of found?.entries() ?? []) matches[at] &&= isFound;
      }
      return matches;
    });
    return (await Promise.all(narrowed)).flat();
  }

  /** What an index says of the file's row groups, if it covers a column of the condition. */
  async #search(
    { file, footer, sources }: DataFile,
    index: IndexReference,
    condition: Condition,
    places: ReadonlyMap<string, number>,
    context: Context,
  ): Promise<boolean[] | undefined> {
    const covered = [...places].flatMap(([name, at]) => {
      const source = sources[at];
      const isAsWritten = "stored" in source && source.stored === footer.columns[source.at] && !isCoded(source.stored);
      return isAsWritten && index.columns.includes(source.stored.field.name)
        ? [{ name, stored: source.stored.field.name }]
        : [];
    });
    if (covered.length === 0) return undefined;
    const sidecar = await this.#openSidecar(sidecarPath(file.path, index), context);
    const last = sidecar?.fields.at(-1);
    if (
      sidecar === undefined ||
      last?.type.kind !== "list" ||
      !covered.every(({ stored }) => hasField(sidecar.fields, stored))
    )
      return undefined;
    const [positions, ...columns] = await sidecar.load(context, [last.name, ...covered.map(({ stored }) => stored)]);
    const keys = new Map(covered.map(({ name }, at) => [name, columns[at]]));
    let rows = 0;
    const ends = footer.rowGroups.map((group) => {
      rows += group.rows;
      return rows;
    });
    return context.run(searchIndexKernel, { condition, keys, positions, ends }, rows);
  }
}
