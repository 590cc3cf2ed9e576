/** What Transept adds to a Parquet footer: JSON under one key. Other tools ignore it. */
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

export interface CodecReference {
  /** By its name in the file. */
  readonly column: string;
  readonly name: string;
  readonly args: string;
  /** That of the values that were encoded, as `typeName` gives it. */
  readonly type: string;
}

export interface FooterEntry {
  /** The keys of the directories that the file was written under, outermost first. */
  readonly partitionKeys: readonly PartitionKey[];
  readonly indexes: readonly IndexReference[];
  readonly codecs: readonly CodecReference[];
}

export function encodeFooterEntry({ partitionKeys, indexes, codecs }: FooterEntry): KeyValue {
  return {
    key: KEY,
    value: JSON.stringify({ version: VERSION, partitionKeys, indexes, ...(codecs.length > 0 && { codecs }) }),
  };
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

function isCodecReference(codec: Partial<CodecReference> | null): codec is CodecReference {
  return [codec?.column, codec?.name, codec?.args, codec?.type].every(isText);
}

/** An entry that is absent, malformed or of a later version says nothing. */
export function decodeFooterEntry(pairs: readonly KeyValue[] | undefined): FooterEntry {
  try {
    const {
      version,
      partitionKeys,
      indexes,
      codecs = [],
    } = JSON.parse(pairs?.find(({ key }) => key === KEY)?.value ?? "{}");
    if (version === VERSION)
      return {
        partitionKeys: partitionKeys.filter(isPartitionKey),
        indexes: indexes.filter(isIndexReference),
        codecs: codecs.filter(isCodecReference),
      };
  } catch {
    // As though it were absent.
  }
  return { partitionKeys: [], indexes: [], codecs: [] };
}
