/** What Transept adds to a Parquet footer: JSON under one key. Other tools ignore it, and no reader depends on it. */
import type { KeyValue } from "hyparquet";

const KEY = "transept";
const VERSION = 1;

export interface PartitionKey {
  readonly name: string;
  /** As `typeName` gives it. */
  readonly type: string;
}

export interface IndexReference {
  /** By their names in the file. */
  readonly columns: readonly string[];
  /** A UUID that names the sidecar, so that a file is never paired with the index of one that it replaced. */
  readonly id: string;
}

export interface FooterEntry {
  /** The keys of the directories that the file was written under, outermost first. */
  readonly partitionKeys: readonly PartitionKey[];
  readonly indexes: readonly IndexReference[];
}

export function encodeFooterEntry({ partitionKeys, indexes }: FooterEntry): KeyValue {
  return { key: KEY, value: JSON.stringify({ version: VERSION, partitionKeys, indexes }) };
}

function isText(value: unknown): value is string {
  return typeof value === "string";
}

function isPartitionKey(key: Partial<PartitionKey> | null): key is PartitionKey {
  return isText(key?.name) && isText(key.type);
}

function isIndexReference(index: Partial<IndexReference> | null): index is IndexReference {
  return Array.isArray(index?.columns) && index.columns.every(isText) && /^[0-9a-f-]{36}$/.test(String(index.id));
}

/** An entry that is absent, malformed or of a later version says nothing. */
export function decodeFooterEntry(pairs: readonly KeyValue[] | undefined): FooterEntry {
  try {
    const { version, partitionKeys, indexes } = JSON.parse(pairs?.find(({ key }) => key === KEY)?.value ?? "{}");
    if (version === VERSION)
      return { partitionKeys: partitionKeys.filter(isPartitionKey), indexes: indexes.filter(isIndexReference) };
  } catch {
    // As though it were absent.
  }
  return { partitionKeys: [], indexes: [] };
}
