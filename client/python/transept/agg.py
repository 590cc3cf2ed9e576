"""The aggregates of `agg_by`, `agg_all_by` and `keyed_transpose`. A column is `Name`, or `New = Old` to rename it."""

from collections.abc import Iterable

from transept._core.arguments import Names, OneOrMany, texts
from transept._core.cells import value_message
from transept.filters import Filter, and_


class Aggregation:
    """One aggregate over some columns, as the functions of this module make it."""

    def __init__(self, kind: str, cols: Names | None, conditions: Iterable[str] = (), **settings: object) -> None:
        self._message = {"kind": kind, "cols": texts(cols), **settings}
        self._conditions = list(conditions)

    def __repr__(self) -> str:
        return f"Aggregation({self._message})"


def sum_(cols: Names | None = None) -> Aggregation:
    return Aggregation("sum", cols)


def abs_sum(cols: Names | None = None) -> Aggregation:
    return Aggregation("abs_sum", cols)


def avg(cols: Names | None = None) -> Aggregation:
    return Aggregation("avg", cols)


def std(cols: Names | None = None) -> Aggregation:
    """The sample standard deviation."""
    return Aggregation("std", cols)


def var(cols: Names | None = None) -> Aggregation:
    """The sample variance."""
    return Aggregation("var", cols)


def min_(cols: Names | None = None) -> Aggregation:
    return Aggregation("min", cols)


def max_(cols: Names | None = None) -> Aggregation:
    return Aggregation("max", cols)


def first(cols: Names | None = None) -> Aggregation:
    return Aggregation("first", cols)


def last(cols: Names | None = None) -> Aggregation:
    return Aggregation("last", cols)


def group(cols: Names | None = None) -> Aggregation:
    """A list of the group's values."""
    return Aggregation("group", cols)


def count_(col: str) -> Aggregation:
    """The number of rows, nulls included, in a column of this name."""
    return Aggregation("count", col)


def count_where(col: str, filters: OneOrMany[str | Filter]) -> Aggregation:
    """The number of rows that pass every filter."""
    every = and_(filters)
    return Aggregation("count_where", col, every._query_strings, **every._message["and"])


def count_distinct(cols: Names | None = None, count_nulls: bool = False) -> Aggregation:
    return Aggregation("count_distinct", cols, includeNulls=count_nulls)


def distinct(cols: Names | None = None, include_nulls: bool = False) -> Aggregation:
    """A sorted list of the group's distinct values."""
    return Aggregation("distinct", cols, includeNulls=include_nulls)


def unique(cols: Names | None = None, include_nulls: bool = False, non_unique_sentinel: object = None) -> Aggregation:
    """The group's one value, or the sentinel where it has several."""
    sentinel = None if non_unique_sentinel is None else value_message(non_unique_sentinel)
    return Aggregation("unique", cols, includeNulls=include_nulls, sentinel=sentinel)


def median(cols: Names | None = None, average_evenly_divided: bool = True) -> Aggregation:
    return Aggregation("median", cols, average=average_evenly_divided)


def pct(percentile: float, cols: Names | None = None, average_evenly_divided: bool = False) -> Aggregation:
    """The value at a percentile from 0 to 1, without interpolation."""
    return Aggregation("pct", cols, percentile=percentile, average=average_evenly_divided)


def sorted_first(order_by: Names, cols: Names | None = None) -> Aggregation:
    """The value in the row that sorts first, or the earliest of several that do."""
    return Aggregation("sorted_first", cols, orderBy=texts(order_by))


def sorted_last(order_by: Names, cols: Names | None = None) -> Aggregation:
    """The value in the row that sorts last, or the latest of several that do."""
    return Aggregation("sorted_last", cols, orderBy=texts(order_by))


def weighted_avg(wcol: str, cols: Names | None = None) -> Aggregation:
    return Aggregation("weighted_avg", cols, weight=wcol)


def weighted_sum(wcol: str, cols: Names | None = None) -> Aggregation:
    return Aggregation("weighted_sum", cols, weight=wcol)


def formula(
    formula: str, formula_param: str | None = None, cols: Names | None = None, reaggregating: bool = False
) -> Aggregation:
    """`"Name = expression"`, in which the keys are values and the other columns are vectors.

    With `formula_param` it is an expression in that name, which is applied to each of `cols`. `reaggregating` concerns
    only the upper levels of a rollup, so it changes no result here.
    """
    return Aggregation("formula", cols, formula=formula, formulaParam=formula_param)


def partition(col: str, include_by_columns: bool = True) -> Aggregation:
    """A column of constituents, each a table of its group's rows, for `PartitionedTable.from_partitioned_table`."""
    return Aggregation("partition", col, includeByColumns=include_by_columns)
