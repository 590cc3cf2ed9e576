import { type OneOrMany, toList } from "../values.js";
import type { Derivable } from "./derivable.js";
import { Rows } from "./rows.js";

/** What a natural join does with a left row that has several matches, or none. */
export type NaturalJoinType = "ERROR_ON_DUPLICATE" | "FIRST_MATCH" | "LAST_MATCH" | "EXACTLY_ONE_MATCH";

type Names = OneOrMany<string>;

function joinColumns(on: Names | undefined, joins: Names | undefined): { on: string[]; joins: string[] } {
  return { on: toList(on), joins: toList(joins) };
}

/**
 * `on` holds `"Name"` or `"Left = Right"`. `joins` holds `"Name"` or `"New = Name"`, and defaults to every column of
 * the right table that is not named like a left key.
 */
export abstract class Joins<Self> extends Rows<Self> {
  /** A row for each pair of matching rows, in left and then right order. Without `on`, every pair matches. */
  join(table: Derivable<unknown>, on?: Names, joins?: Names): Self {
    return this.derive({ op: { case: "join", value: { columns: joinColumns(on, joins) } } }, [table]);
  }

  /** As `join`, with a row of nulls for each left row that matches nothing. */
  leftOuterJoin(table: Derivable<unknown>, on?: Names, joins?: Names): Self {
    return this.derive({ op: { case: "join", value: { columns: joinColumns(on, joins), outer: true } } }, [table]);
  }

  /** Adds the columns of each row's one match, or nulls. Several matches are an error, unless `type` picks one. */
  naturalJoin(table: Derivable<unknown>, on: Names, joins?: Names, { type }: { type?: NaturalJoinType } = {}): Self {
    return this.derive({ op: { case: "naturalJoin", value: { columns: joinColumns(on, joins), type } } }, [table]);
  }

  /** As `naturalJoin`, but a row without a match is an error too. */
  exactJoin(table: Derivable<unknown>, on: Names, joins?: Names): Self {
    return this.naturalJoin(table, on, joins, { type: "EXACTLY_ONE_MATCH" });
  }

  /** Adds the columns of the match with the greatest stamp not above the row's. The last of `on` is the stamp. */
  aj(table: Derivable<unknown>, on: Names, joins?: Names): Self {
    return this.derive({ op: { case: "asOfJoin", value: { columns: joinColumns(on, joins) } } }, [table]);
  }

  /** Adds the columns of the match with the least stamp not below the row's. The last of `on` is the stamp. */
  raj(table: Derivable<unknown>, on: Names, joins?: Names): Self {
    const value = { columns: joinColumns(on, joins), reverse: true };
    return this.derive({ op: { case: "asOfJoin", value } }, [table]);
  }

  /** The rows whose values in `cols`, taken together, are in some row of the other table. */
  whereIn(filterTable: Derivable<unknown>, cols: Names): Self {
    return this.derive({ op: { case: "whereIn", value: { cols: toList(cols) } } }, [filterTable]);
  }

  /** The rows whose values in `cols`, taken together, are in no row of the other table. */
  whereNotIn(filterTable: Derivable<unknown>, cols: Names): Self {
    return this.derive({ op: { case: "whereIn", value: { cols: toList(cols), negated: true } } }, [filterTable]);
  }
}
