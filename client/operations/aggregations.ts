import { agg } from "../agg.js";
import { Aggregation } from "../aggregation.js";
import { type FormulaOptions, scopeMessage } from "../scope.js";
import { type OneOrMany, type Scalar, toList, toValue } from "../values.js";
import { Derivable } from "./derivable.js";

type Keys = OneOrMany<string>;

export interface AggByOptions extends FormulaOptions {
  /** Shows groups that have no rows. */
  readonly preserveEmpty?: boolean;
  /** A table whose keys are the first groups. It is read once. */
  readonly initialGroups?: Derivable<unknown>;
}

export interface TransposeOptions extends FormulaOptions {
  /** A table with every row key and column key, whose rows and columns come first, even without data. */
  readonly initialGroups?: Derivable<unknown>;
  /** What a live transpose does when a column key arrives that it has no column for. The default is FAIL. */
  readonly newColumnBehavior?: "FAIL" | "IGNORE" | "ADD";
  /** The value of a cell that has no rows, rather than null. */
  readonly fill?: Scalar;
  /** Orders the columns by their keys, rather than as they are first seen. */
  readonly sortColumns?: boolean;
}

/** Groups come in the order in which they are first seen. With no keys, the whole table is one group. */
export abstract class Aggregations<Self> extends Derivable<Self> {
  /** A row for each group: its keys, and then its aggregates. */
  aggBy(aggs: OneOrMany<Aggregation>, by?: Keys, options: AggByOptions = {}): Self {
    const { preserveEmpty, initialGroups } = options;
    const value = { aggs: Aggregation.messages(aggs), by: toList(by), preserveEmpty };
    return this.derive({ op: { case: "aggBy", value }, scope: scopeMessage(options) }, toList(initialGroups));
  }

  /** One aggregate of every column that is not a key or its weight. */
  aggAllBy(aggregation: Aggregation, by?: Keys, options: FormulaOptions = {}): Self {
    const [message] = Aggregation.messages([aggregation]);
    return this.derive({
      op: { case: "aggAllBy", value: { agg: message, by: toList(by) } },
      scope: scopeMessage(options),
    });
  }

  /** A row for each row key and a column for each column key, with the aggregate of that pair's rows in each cell. */
  keyedTranspose(aggs: OneOrMany<Aggregation>, rowByCols: Keys, colByCols: Keys, options: TransposeOptions = {}): Self {
    const { initialGroups, newColumnBehavior, fill, sortColumns } = options;
    const keys = { rowByCols: toList(rowByCols), colByCols: toList(colByCols) };
    const value = {
      aggs: Aggregation.messages(aggs),
      ...keys,
      newColumnBehavior,
      sortColumns,
      fill: fill === undefined ? undefined : toValue(fill),
    };
    return this.derive({ op: { case: "keyedTranspose", value }, scope: scopeMessage(options) }, toList(initialGroups));
  }

  /** The first rows of each group, group by group, with the keys in front. */
  headBy(numRows: number, by?: Keys): Self {
    return this.derive({ op: { case: "headBy", value: { numRows, by: toList(by) } } });
  }

  /** The last rows of each group, group by group, with the keys in front. */
  tailBy(numRows: number, by?: Keys): Self {
    return this.derive({ op: { case: "tailBy", value: { numRows, by: toList(by) } } });
  }

  /** The distinct rows of some columns or formulas, or of every column. */
  selectDistinct(formulas?: OneOrMany<string>, options: FormulaOptions = {}): Self {
    return this.derive({
      op: { case: "selectDistinct", value: { formulas: toList(formulas) } },
      scope: scopeMessage(options),
    });
  }

  /** The number of rows in each group, in a column called `col`. */
  countBy(col: string, by?: Keys): Self {
    return this.aggBy(agg.count(col), by);
  }

  /** Every other column as a list of the group's values. */
  groupBy(by?: Keys): Self {
    return this.aggAllBy(agg.group(), by);
  }

  firstBy(by?: Keys): Self {
    return this.aggAllBy(agg.first(), by);
  }

  lastBy(by?: Keys): Self {
    return this.aggAllBy(agg.last(), by);
  }

  sumBy(by?: Keys): Self {
    return this.aggAllBy(agg.sum(), by);
  }

  absSumBy(by?: Keys): Self {
    return this.aggAllBy(agg.absSum(), by);
  }

  avgBy(by?: Keys): Self {
    return this.aggAllBy(agg.avg(), by);
  }

  stdBy(by?: Keys): Self {
    return this.aggAllBy(agg.std(), by);
  }

  varBy(by?: Keys): Self {
    return this.aggAllBy(agg.var(), by);
  }

  medianBy(by?: Keys): Self {
    return this.aggAllBy(agg.median(), by);
  }

  minBy(by?: Keys): Self {
    return this.aggAllBy(agg.min(), by);
  }

  maxBy(by?: Keys): Self {
    return this.aggAllBy(agg.max(), by);
  }

  weightedSumBy(wcol: string, by?: Keys): Self {
    return this.aggAllBy(agg.weightedSum(wcol), by);
  }

  weightedAvgBy(wcol: string, by?: Keys): Self {
    return this.aggAllBy(agg.weightedAvg(wcol), by);
  }
}
