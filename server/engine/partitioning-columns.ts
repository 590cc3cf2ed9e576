/** A partitioning column holds the keys of `key=value` directories. Its field's metadata says so, to clients too. */
import type { Field } from "../../workers/columns/types.js";

const KEY = "transept:partitioning";

export function isPartitioning({ metadata }: Field): boolean {
  return metadata?.some(([key]) => key === KEY) ?? false;
}

export function markPartitioning(field: Field, isMarked: boolean): Field {
  if (isPartitioning(field) === isMarked) return field;
  const others = field.metadata?.filter(([key]) => key !== KEY) ?? [];
  return { ...field, metadata: isMarked ? [...others, [KEY, "true"]] : others };
}
