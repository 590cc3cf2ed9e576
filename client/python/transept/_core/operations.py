"""The operations on columns and rows, which tables and proxies share."""

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import Self

from transept._core.arguments import Names, OneOrMany, list_of, member_name, texts
from transept._core.plan import Node, Planned
from transept._core.scope import scope_of
from transept._core.session import Message
from transept.filters import Filter, and_


class SortDirection(Enum):
    ASCENDING = auto()
    DESCENDING = auto()


class NaturalJoinType(Enum):
    """What a natural join does with a left row that has several matches, or none."""

    ERROR_ON_DUPLICATE = auto()
    FIRST_MATCH = auto()
    LAST_MATCH = auto()
    EXACTLY_ONE_MATCH = auto()


def with_query_strings(node: Node, step: Message, query_strings: Sequence[str], others: Iterable[object] = ()) -> Node:
    """The checked step after `node`, with what its query strings name of the caller's."""
    scope, functions = scope_of(node, query_strings) if query_strings else (None, [])
    try:
        return node.followed_by({**step, "scope": scope}, others, functions).checked()
    except KeyboardInterrupt:
        # The server stops the step when its next call finds no function.
        node.session._functions.withdraw(functions)
        raise


def filtered(node: Node, operation: str, filters: OneOrMany[str | Filter] | None) -> Node:
    every = and_([] if filters is None else filters)
    return with_query_strings(node, {operation: every._message["and"]}, every._query_strings)


def sort_step(order_by: Names, order: OneOrMany[SortDirection] | None) -> Message:
    directions = [direction.name for direction in list_of(SortDirection, order)]
    return {"sort": {"orderBy": texts(order_by), "order": directions}}


class Operations(Planned):
    def _at(self, node: Node) -> Self:
        """What an operation gives."""
        raise NotImplementedError

    def _derive(self, step: Message, *others: object) -> Self:
        return self._at(self._node.followed_by(step, others).checked())

    def _compute(self, operation: str, formulas: Names | None) -> Self:
        listed = texts(formulas)
        return self._at(with_query_strings(self._node, {operation: {"formulas": listed}}, listed))

    def _join(self, operation: str, table: object, on: Names | None, joins: Names | None, **settings: object) -> Self:
        return self._derive({operation: {"columns": {"on": texts(on), "joins": texts(joins)}, **settings}}, table)

    def update(self, formulas: Names) -> Self:
        """Every column, and one for each `"Name = expression"`."""
        return self._compute("update", formulas)

    def update_view(self, formulas: Names) -> Self:
        """As `update`, but a column is computed only when it is read."""
        return self._compute("updateView", formulas)

    def lazy_update(self, formulas: Names) -> Self:
        return self._compute("lazyUpdate", formulas)

    def view(self, formulas: Names) -> Self:
        """Only these columns and formulas, each computed when it is read."""
        return self._compute("view", formulas)

    def select(self, formulas: Names | None = None) -> Self:
        """Only these columns and formulas, or every column, computed at once."""
        return self._compute("select", formulas)

    def select_distinct(self, formulas: Names | None = None) -> Self:
        """The distinct rows of some columns or formulas, or of every column."""
        return self._compute("selectDistinct", formulas)

    def drop_columns(self, cols: Names) -> Self:
        return self._derive({"dropColumns": {"cols": texts(cols)}})

    def rename_columns(self, cols: Names) -> Self:
        """Each is `"New = Old"`. They apply at once, and a column that already has a new name is replaced."""
        return self._derive({"renameColumns": {"cols": texts(cols)}})

    def move_columns(self, idx: int, cols: Names) -> Self:
        return self._derive({"moveColumns": {"idx": idx, "cols": texts(cols)}})

    def move_columns_up(self, cols: Names) -> Self:
        return self.move_columns(0, cols)

    def move_columns_down(self, cols: Names) -> Self:
        return self._derive({"moveColumns": {"cols": texts(cols)}})

    def where(self, filters: OneOrMany[str | Filter] | None = None) -> Self:
        """The rows that pass every filter."""
        return self._at(filtered(self._node, "where", filters))

    def where_one_of(self, filters: OneOrMany[str | Filter] | None = None) -> Self:
        """The rows that pass at least one filter."""
        return self._at(filtered(self._node, "whereOneOf", filters))

    def where_in(self, filter_table: Planned, cols: Names) -> Self:
        """The rows whose values in `cols`, taken together, are in some row of the other table."""
        return self._derive({"whereIn": {"cols": texts(cols)}}, filter_table)

    def where_not_in(self, filter_table: Planned, cols: Names) -> Self:
        return self._derive({"whereIn": {"cols": texts(cols), "negated": True}}, filter_table)

    def head(self, num_rows: int) -> Self:
        return self._derive({"head": {"numRows": num_rows}})

    def tail(self, num_rows: int) -> Self:
        return self._derive({"tail": {"numRows": num_rows}})

    def head_pct(self, pct: float) -> Self:
        """The first share of the rows, from 0 to 1, rounded up."""
        return self._derive({"headPct": {"pct": pct}})

    def tail_pct(self, pct: float) -> Self:
        return self._derive({"tailPct": {"pct": pct}})

    def slice(self, start: int, stop: int) -> Self:
        """The rows from `start` up to `stop`. Negatives count from the end, and so does a `stop` of 0 after one."""
        return self._derive({"slice": {"start": start, "stop": stop}})

    def slice_pct(self, start_pct: float, end_pct: float) -> Self:
        return self._derive({"slicePct": {"startPct": start_pct, "endPct": end_pct}})

    def sort(self, order_by: Names, order: OneOrMany[SortDirection] | None = None) -> Self:
        """A stable sort, with null lowest and NaN highest. `order` has a direction for each column."""
        return self._derive(sort_step(order_by, order))

    def sort_descending(self, order_by: Names) -> Self:
        columns = texts(order_by)
        return self.sort(columns, [SortDirection.DESCENDING] * len(columns))

    def reverse(self) -> Self:
        return self._derive({"reverse": {}})

    def flatten(self) -> Self:
        """The same rows, with their row keys (`k` in a formula) counted afresh."""
        return self._derive({"flatten": {}})

    def coalesce(self) -> Self:
        """The table itself: each operation reads what it needs."""
        return self

    def ungroup(self, cols: Names | None = None) -> Self:
        """A row for each item of these list columns, or of all of them."""
        return self._derive({"ungroup": {"cols": texts(cols)}})

    def snapshot(self) -> Self:
        """The rows as they are now, which do not change."""
        return self._at(self._node.held_by("Snapshot")[0])

    def natural_join(
        self,
        table: Planned,
        on: Names,
        joins: Names | None = None,
        type: NaturalJoinType = NaturalJoinType.ERROR_ON_DUPLICATE,
    ) -> Self:
        """Adds the columns of each row's one match, or nulls. Several matches are an error, unless `type` picks one."""
        return self._join("naturalJoin", table, on, joins, type=member_name(NaturalJoinType, type))

    def exact_join(self, table: Planned, on: Names, joins: Names | None = None) -> Self:
        """As `natural_join`, but a row without a match is an error too."""
        return self.natural_join(table, on, joins, NaturalJoinType.EXACTLY_ONE_MATCH)

    def join(self, table: Planned, on: Names | None = None, joins: Names | None = None) -> Self:
        """A row for each pair of matching rows. Without `on`, every pair matches."""
        return self._join("join", table, on, joins)

    def aj(self, table: Planned, on: Names, joins: Names | None = None) -> Self:
        """Adds the columns of the match with the greatest stamp not above the row's. The last of `on` is the stamp."""
        return self._join("asOfJoin", table, on, joins)

    def raj(self, table: Planned, on: Names, joins: Names | None = None) -> Self:
        """As `aj`, with the least stamp not below the row's."""
        return self._join("asOfJoin", table, on, joins, reverse=True)
