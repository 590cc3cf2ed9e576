/** Which one of its matches a left row takes, in the joins that keep the left rows as they are. */
export interface MatchRule {
  /**
   * The matches are ordered by stamp, if there is one, and then as the right table has them. A row takes the last
   * whose stamp is not above its own or, where this is set, the first whose stamp is not below it.
   */
  readonly isReversed: boolean;
  /** An equal stamp is no match. */
  readonly isStrict: boolean;
  readonly refusesSeveral: boolean;
  readonly refusesNone: boolean;
}

/** A left row that breaks the rule, with the number of right rows that have its key. */
export interface Breach {
  readonly row: number;
  readonly matches: number;
}

export function breaks({ refusesSeveral, refusesNone }: MatchRule, matches: number): boolean {
  return matches === 0 ? refusesNone : matches > 1 && refusesSeveral;
}
