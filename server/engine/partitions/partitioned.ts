import type { Field } from "../../../workers/columns/types.js";
import type { Lazy } from "../lazy.js";
import type { LiveTable } from "../live/live-table.js";
import type { Scan } from "../scan.js";
import type { Table } from "../table.js";

type Rows = Table | LiveTable | Scan;

/** What is known of how the constituents' rows lie, which decides how much work a merge is. */
export type Arrangement =
  /** End to end, in the order of the outer table. */
  | "gathered"
  /** Interleaved, but their first rows come in the order of the outer table. */
  | "firstSeen"
  | "any";

/** A partitioned table in the part of a table, so that ordinary steps act on it. */
export type Role =
  /** A step acts on the outer table. */
  | { readonly kind: "outer" }
  /** A step acts on each constituent. Those of one origin have the same constituents, and need no pairing. */
  | { readonly kind: "proxy"; readonly origin: unknown; readonly checks: ProxyChecks }
  /** The same, inside a transform's function. Its partner is the function's second parameter. */
  | { readonly kind: "traced"; readonly origin: unknown; readonly partner?: Rows };

export interface ProxyChecks {
  readonly requireMatchingKeys: boolean;
  readonly sanityCheckJoins: boolean;
}

export interface PartitionedParts {
  /** A row for each constituent. A static one is computed only if it is needed, and a live one at once. */
  readonly outer: Lazy<Table | LiveTable>;
  readonly outerFields: readonly Field[];
  /** The rows of all the constituents. While live it may keep rows of one that has gone, which nothing shows. */
  readonly rows: Rows;
  /** Hidden columns of both, which are equal where a row belongs to a constituent. No two constituents share them. */
  readonly identity: readonly string[];
  /** Each identity column holds the values of the key column in the same place. Otherwise there is one, a number. */
  readonly isIdentifiedByKeys: boolean;
  readonly arrangement: Arrangement;
  readonly keyColumns: readonly string[];
  readonly uniqueKeys: boolean;
  readonly constituentColumn: string;
  readonly changesPermitted: boolean;
  readonly role?: Role;
}

/** A partitioned table is two ordinary ones, so that all that it does is done by ordinary operations. */
export class Partitioned {
  readonly parts: PartitionedParts;

  constructor(parts: PartitionedParts) {
    this.parts = parts;
  }

  /** The columns of each constituent. */
  get fields(): Field[] {
    return this.visible(this.parts.rows.fields);
  }

  /** The tables that it is made of, less an outer one that has not been computed. */
  get members(): Rows[] {
    const { rows, outer, role } = this.parts;
    return [rows, outer.loaded, role?.kind === "traced" ? role.partner : undefined].filter(
      (each) => each !== undefined,
    );
  }

  visible(fields: readonly Field[]): Field[] {
    return fields.filter(({ name }) => !this.parts.identity.includes(name));
  }

  with(changes: Partial<PartitionedParts>): Partitioned {
    return new Partitioned({ ...this.parts, ...changes });
  }
}
