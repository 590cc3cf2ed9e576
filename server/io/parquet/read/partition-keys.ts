/** The keys of `key=value` directories: their types, their values and the order that they give to files. */
import { listNames } from "../../../../errors/suggest.js";
import { invalid } from "../../../../errors/transept-error.js";
import { cellFromText } from "../../../../workers/columns/cell-text.js";
import { type Cell, columnFromCells } from "../../../../workers/columns/cells.js";
import { inTurn, valueComparator } from "../../../../workers/columns/compare.js";
import { parseTypeName } from "../../../../workers/columns/type-names.js";
import { type DataType, type Field, typeName } from "../../../../workers/columns/types.js";
import { markPartitioning } from "../../../engine/partitioning-columns.js";
import { decodeFooterEntry } from "../footer-entry.js";
import { inferPartitionType } from "../partition-values.js";
import type { FoundFile, OpenedFile } from "./layout.js";

function ownKeys({ partition }: FoundFile): string[] {
  return partition.map(({ key }) => key);
}

export function requireKeys(found: FoundFile, keys: readonly string[]): void {
  if (JSON.stringify(ownKeys(found)) === JSON.stringify(keys)) return;
  throw invalid(
    `${JSON.stringify(found.file.path)} is under the partition keys [${listNames(ownKeys(found))}], and the table has [${listNames(keys)}]. Move or remove it.`,
  );
}

/** The keys that all the files share, outermost first, unless there are no files. */
export function keysOf(files: readonly FoundFile[]): string[] | undefined {
  const counts = new Map<string, number>();
  for (const keys of files.map((found) => JSON.stringify(ownKeys(found))))
    counts.set(keys, (counts.get(keys) ?? 0) + 1);
  // The odd one out is the one to name.
  const [commonest] = [...counts].sort(([keysA, a], [keysB, b]) => b - a || keysB.length - keysA.length);
  if (commonest === undefined) return undefined;
  const keys: string[] = JSON.parse(commonest[0]);
  for (const found of files) requireKeys(found, keys);
  if (new Set(keys).size < keys.length)
    throw invalid(`${JSON.stringify(files[0].file.path)} is under the same partition key twice. Rename one level.`);
  return keys;
}

/** The type that our own writer recorded for a key, if the files that say agree and it fits every value. */
function recordedType(
  files: readonly OpenedFile[],
  key: string,
  texts: readonly (string | null)[],
): DataType | undefined {
  const recorded = files.flatMap(({ footer }) => decodeFooterEntry(footer.entries).partitionKeys);
  const names = new Set(recorded.filter(({ name }) => name === key).map(({ type }) => type));
  try {
    const type = names.size === 1 ? parseTypeName([...names][0]) : undefined;
    return type && texts.every((text) => cellFromText(text, type) !== undefined) ? type : undefined;
  } catch {
    // A later version may know more types.
    return undefined;
  }
}

/** There is at least one file, and all have the same keys. */
export function keyFields(files: readonly OpenedFile[], declared: readonly Field[] | undefined): Field[] {
  return ownKeys(files[0]).map((name, level) => {
    const texts = files.map(({ partition }) => partition[level].text);
    const type =
      declared?.find((field) => field.name === name)?.type ??
      recordedType(files, name, texts) ??
      inferPartitionType(texts);
    return markPartitioning({ name, type }, true);
  });
}

export function keyValue({ file, partition }: FoundFile, key: string, type: DataType): Cell {
  const text = partition.find((level) => level.key === key)?.text ?? null;
  const value = cellFromText(text, type);
  if (value !== undefined) return value;
  throw invalid(
    `${JSON.stringify(file.path)} has ${JSON.stringify(text)} for the key ${JSON.stringify(key)}, which is not ${typeName(type)}. Give the key another type in a table definition.`,
  );
}

/** By their keys' values, outermost first, and then by path. All have the same keys. */
export function inOrder(files: readonly OpenedFile[], types: ReadonlyMap<string, DataType>): OpenedFile[] {
  const byKey = (files.length === 0 ? [] : ownKeys(files[0])).map((key) => {
    const type = types.get(key) as DataType;
    const values = files.map((found) => keyValue(found, key, type));
    return valueComparator(columnFromCells(type, values));
  });
  const compare = inTurn([...byKey, (a, b) => (files[a].file.path < files[b].file.path ? -1 : 1)]);
  return [...files.keys()].sort(compare).map((at) => files[at]);
}
