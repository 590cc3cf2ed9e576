import pLimit from "p-limit";
import { readCell } from "../../../../workers/columns/cells.js";
import type { Column } from "../../../../workers/columns/column.js";
import { groupRows, rowsByGroup } from "../../../engine/grouping.js";
import type { Table } from "../../../engine/table.js";
import { joinPath } from "../../storage/storage.js";
import { partitionDirectory } from "../partition-values.js";
import { fileName } from "./base-name.js";
import { DataFile } from "./data-file.js";
import type { Writing } from "./file-writer.js";
import type { FileFormat } from "./format.js";
import type { RowGroupRule } from "./options.js";
import { rowGroupsOf, USUAL_GROUP_ROWS } from "./row-groups.js";

export interface PartitionTarget {
  readonly directory: string;
  readonly baseName: string;
  /** Columns that tell apart tables with the same keys, each of which gets a file. They are not written. */
  readonly within: readonly string[];
  readonly rowGroups: RowGroupRule | undefined;
}

/** Enough to keep the pool and the disk busy with small files. */
const FILES_AT_ONCE = 16;

/** A file for each partition, all of which grow as rows arrive. */
export class PartitionFiles {
  readonly #target: PartitionTarget;
  readonly #format: FileFormat;
  readonly #writing: Writing;
  readonly #files = new Map<string, Promise<DataFile>>();
  readonly #filesInDirectory = new Map<string, number>();
  readonly #inTurn = pLimit(FILES_AT_ONCE);

  constructor(target: PartitionTarget, format: FileFormat, writing: Writing) {
    this.#target = target;
    this.#format = format;
    this.#writing = writing;
  }

  async add(table: Table): Promise<void> {
    const { context } = this.#writing;
    const keys = await table.load(context, [...this.#format.keys.map((key) => key.source), ...this.#target.within]);
    const grouping = await groupRows(keys, table.size, context);
    const { offsets, rows } = await rowsByGroup(grouping, context);
    const partitions = grouping.firstRows.length;
    // Small partitions are gathered together, in the pool, and only so many rows at a time.
    for (let first = 0, end = 1; first < partitions; first = end++) {
      while (end < partitions && offsets[end + 1] - offsets[first] <= USUAL_GROUP_ROWS) end++;
      const gathered = table.take(rows.subarray(offsets[first], offsets[end]));
      if (end - first > 1)
        await gathered.load(
          context,
          this.#format.columns.map((column) => column.source),
        );
      const groups = Array.from({ length: end - first }, (_, at) => first + at);
      await this.#inTurn.map(groups, async (group) => {
        const part = gathered.slice(offsets[group] - offsets[first], offsets[group + 1] - offsets[first]);
        const file = await this.#fileFor(keys, grouping.firstRows[group]);
        await file.add(rowGroupsOf(part, this.#target.rowGroups, context));
      });
    }
  }

  /** Ends every file, and returns their footers by path. */
  async finish(): Promise<Map<string, Uint8Array>> {
    const files = await Promise.all(this.#files.values());
    return new Map(await this.#inTurn.map(files, async (file) => [file.path, await file.finish()] as const));
  }

  #fileFor(columns: readonly Column[], row: number): Promise<DataFile> {
    const { keys } = this.#format;
    const names = columns.map((column, at) =>
      partitionDirectory(keys[at]?.field.name ?? "", column.type, readCell(column, row)),
    );
    const identity = names.join("/");
    const known = this.#files.get(identity);
    if (known !== undefined) return known;
    const directories = names.slice(0, keys.length);
    const directory = joinPath(this.#target.directory, ...directories);
    const index = this.#filesInDirectory.get(directory) ?? 0;
    this.#filesInDirectory.set(directory, index + 1);
    const path = joinPath(directory, fileName(this.#target.baseName, directories, index));
    const file = DataFile.open(path, this.#format, this.#writing);
    this.#files.set(identity, file);
    return file;
  }
}
