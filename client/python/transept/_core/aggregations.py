"""The aggregations, which tables and proxies share."""

from collections.abc import Sequence
from typing import Self

from transept import agg as aggregates
from transept._core.arguments import Names, OneOrMany, list_of, texts, to_list
from transept._core.operations import Operations, with_query_strings
from transept._core.plan import Node, Planned
from transept._core.session import Message
from transept.agg import Aggregation


def aggregated(node: Node, step: Message, aggs: Sequence[Aggregation], initial_groups: Planned | None = None) -> Node:
    """The checked step after `node` that computes these aggregates."""
    formulas = [str(each._message["formula"]) for each in aggs if "formula" in each._message]
    conditions = [text for each in aggs for text in each._conditions]
    return with_query_strings(node, step, [*formulas, *conditions], to_list(initial_groups))


def agg_by_message(aggs: Sequence[Aggregation], by: Names | None, preserve_empty: bool) -> Message:
    return {"aggs": [each._message for each in aggs], "by": texts(by), "preserveEmpty": preserve_empty}


class Aggregations(Operations):
    """Groups come in the order in which they are first seen. With no keys, the whole table is one group."""

    def agg_by(
        self,
        aggs: OneOrMany[Aggregation],
        by: Names | None = None,
        preserve_empty: bool = False,
        initial_groups: Planned | None = None,
    ) -> Self:
        """A row for each group: its keys, and then its aggregates."""
        listed = list_of(Aggregation, aggs)
        step = {"aggBy": agg_by_message(listed, by, preserve_empty)}
        return self._at(aggregated(self._node, step, listed, initial_groups))

    def agg_all_by(self, agg: Aggregation, by: Names | None = None) -> Self:
        """One aggregate of every column that is not a key or its weight."""
        listed = list_of(Aggregation, [agg])
        return self._at(aggregated(self._node, {"aggAllBy": {"agg": agg._message, "by": texts(by)}}, listed))

    def head_by(self, num_rows: int, by: Names | None = None) -> Self:
        """The first rows of each group, group by group, with the keys in front."""
        return self._derive({"headBy": {"numRows": num_rows, "by": texts(by)}})

    def tail_by(self, num_rows: int, by: Names | None = None) -> Self:
        return self._derive({"tailBy": {"numRows": num_rows, "by": texts(by)}})

    def count_by(self, col: str, by: Names | None = None) -> Self:
        """The number of rows in each group, in a column called `col`."""
        return self.agg_by(aggregates.count_(col), by)

    def group_by(self, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.group(), by)

    def first_by(self, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.first(), by)

    def last_by(self, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.last(), by)

    def sum_by(self, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.sum_(), by)

    def abs_sum_by(self, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.abs_sum(), by)

    def avg_by(self, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.avg(), by)

    def std_by(self, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.std(), by)

    def var_by(self, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.var(), by)

    def median_by(self, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.median(), by)

    def min_by(self, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.min_(), by)

    def max_by(self, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.max_(), by)

    def weighted_sum_by(self, wcol: str, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.weighted_sum(wcol), by)

    def weighted_avg_by(self, wcol: str, by: Names | None = None) -> Self:
        return self.agg_all_by(aggregates.weighted_avg(wcol), by)
