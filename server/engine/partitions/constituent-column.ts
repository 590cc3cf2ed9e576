/**
 * A column of constituents holds a number for each, and its field leads to the tables that the numbers stand for. The
 * link is the identity of the field's metadata, so it follows the column through filters, sorts, joins and renames.
 */
import { type Field, INT64, type Metadata } from "../../../workers/columns/types.js";
import type { Partitioned } from "./partitioned.js";

export const CONSTITUENT_COLUMN = "__CONSTITUENT__";

/** The outer table of each has the constituent column. */
const sources = new WeakMap<Metadata, Partitioned>();

/** A new field, which `linkConstituents` must then be given. Its metadata tells clients what it is. */
export function constituentField(name: string): Field {
  return { name, type: INT64, metadata: [["transept:constituents", "true"]] };
}

export function linkConstituents({ metadata }: Field, source: Partitioned): void {
  sources.set(metadata as Metadata, source);
}

export function constituentsOf({ metadata }: Field): Partitioned | undefined {
  return metadata && sources.get(metadata);
}
