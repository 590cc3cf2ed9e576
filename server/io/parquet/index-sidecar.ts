/**
 * An index of a Parquet file is a small Parquet file beside it, with a row for each distinct key, in ascending order.
 * Its columns are the keys, and last a `list<int64>` of the positions in the data file of the rows that have them.
 *
 * The data file's footer entry names its indexes. A reader does without one whose sidecar is missing.
 */
import { joinPath, splitPath } from "../storage/storage.js";
import type { IndexReference } from "./footer-entry.js";

/** The last column's name. It gains underscores in front while a key has that name. */
export const ROW_POSITIONS = "row_positions";

/** Hidden, so that readers of the directory pass over it. */
export function sidecarDirectory(dataPath: string): string {
  const { directory, name } = splitPath(dataPath);
  return joinPath(directory, `.${name}.indexes`);
}

/** It does not end in `.parquet`, since other tools' wildcards look inside hidden directories. */
export function sidecarPath(dataPath: string, { id }: IndexReference): string {
  return joinPath(sidecarDirectory(dataPath), `${id}.index`);
}
