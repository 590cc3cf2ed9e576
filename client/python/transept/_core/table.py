"""Tables, and input tables."""

import shutil
import traceback
from collections import namedtuple
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TYPE_CHECKING, Any, Self, cast

import numpy.typing as npt
import pyarrow as pa

from transept._core.aggregations import Aggregations, agg_by_message, aggregated
from transept._core.arguments import Names, OneOrMany, list_of, texts
from transept._core.cells import numpy_array, python_values
from transept._core.definitions import TableDefinition, columns_of, meta_rows
from transept._core.errors import TranseptError, invalid
from transept._core.plan import Node, node_of, uploaded
from transept._core.reading import chunks, with_columns
from transept._core.show import Preview
from transept._core.subscription import Subscription, await_listeners
from transept.agg import Aggregation
from transept.column import ColumnDefinition
from transept.update_graph import UpdateGraph

if TYPE_CHECKING:
    from transept._core.partitioned import PartitionedTable

_PREVIEW_ROWS = 10


def _partitioned(node: Node) -> "PartitionedTable":
    # Each of the two classes gives the other.
    from transept._core.partitioned import PartitionedTable

    return PartitionedTable(node)


class Table(Aggregations):
    """A table on the server, static or live. Each operation is checked as it is made, and runs when it is read."""

    update_graph = UpdateGraph()

    def _at(self, node: Node) -> Self:
        return cast(Self, Table(node))

    @property
    def size(self) -> int:
        return int(self._node.call("Count")["rows"])

    @property
    def columns(self) -> list[ColumnDefinition]:
        return columns_of(self._node.describe().schema)

    @property
    def column_names(self) -> list[str]:
        return list(self._node.describe().schema.names)

    @property
    def definition(self) -> TableDefinition:
        return TableDefinition(self.columns)

    @property
    def meta_table(self) -> "Table":
        """A row for each column."""
        return Table(uploaded(meta_rows(self.columns), self._node.session))

    @property
    def is_refreshing(self) -> bool:
        return self._node.describe().is_live

    @property
    def is_blink(self) -> bool:
        return self._node.describe().is_blink

    @property
    def is_failed(self) -> bool:
        return self._node.describe().failure != ""

    @property
    def is_flat(self) -> bool:
        """Whether each row's key (`k` in a formula) is its position, and will stay so."""
        if "flatten" in self._node.step or self.is_refreshing:
            return "flatten" in self._node.step
        # Keys ascend, so the last row tells.
        last = self._node.followed_by({"view": {"formulas": ["IsFlat = k == ii"]}}).followed_by(
            {"tail": {"numRows": 1}}
        )
        return all(last.read().read_all().column(0).to_pylist())

    def has_columns(self, cols: Names) -> bool:
        return set(texts(cols)) <= set(self.column_names)

    def partition_by(self, by: Names, drop_keys: bool = False) -> "PartitionedTable":
        """A constituent for each distinct key, in the order in which they are first seen."""
        return _partitioned(self._node.followed_by({"partitionBy": {"by": texts(by), "dropKeys": drop_keys}}).checked())

    def partitioned_agg_by(
        self,
        aggs: OneOrMany[Aggregation],
        by: Names | None = None,
        preserve_empty: bool = False,
        initial_groups: "Table | None" = None,
    ) -> "PartitionedTable":
        """As `partition_by`, with each constituent's aggregates in the outer table."""
        listed = list_of(Aggregation, aggs)
        step = {"partitionedAggBy": {"aggBy": agg_by_message(listed, by, preserve_empty)}}
        return _partitioned(aggregated(self._node, step, listed, initial_groups))

    def iter_dict(self, cols: Names | None = None, *, chunk_size: int = 2048) -> Iterator[dict[str, Any]]:
        """A dict for each row, with None for null. A live table is read as of one tick."""
        for chunk in self._chunks(cols, chunk_size):
            names = chunk.column_names
            rows = zip(*map(python_values, chunk.columns), strict=True) if names else [()] * chunk.num_rows
            yield from (dict(zip(names, row, strict=True)) for row in rows)

    def iter_tuple(
        self, cols: Names | None = None, *, tuple_name: str = "Row", chunk_size: int = 2048
    ) -> Iterator[tuple[Any, ...]]:
        return _named_tuples(tuple_name, self.iter_dict(cols, chunk_size=chunk_size))

    def iter_chunk_dict(
        self, cols: Names | None = None, chunk_size: int = 2048
    ) -> Iterator[dict[str, npt.NDArray[Any]]]:
        """The rows a chunk at a time, with an array for each column."""
        for chunk in self._chunks(cols, chunk_size):
            yield dict(zip(chunk.column_names, map(numpy_array, chunk.columns), strict=True))

    def iter_chunk_tuple(
        self, cols: Names | None = None, tuple_name: str = "Row", chunk_size: int = 2048
    ) -> Iterator[tuple[npt.NDArray[Any], ...]]:
        return _named_tuples(tuple_name, self.iter_chunk_dict(cols, chunk_size))

    def to_string(self, num_rows: int = 10, cols: Names | None = None) -> str:
        """The first rows, aligned."""
        return Preview.of(with_columns(self._node, cols), num_rows).text()

    def explain(self) -> str:
        """Which Parquet files, row groups and columns fetching the table would read. It reads no rows."""
        return str(self._node.call("Explain")["text"])

    def await_update(self, timeout: int | None = None) -> bool:
        """Waits for the table to change, for at most `timeout` milliseconds. A static table never does."""
        if not self.is_refreshing:
            return False
        with closing(Subscription([self._node])) as subscription:
            return subscription.next(None if timeout is None else timeout / 1000) is not None

    def save(self, name: str) -> Self:
        """Computes the table, and keeps it under a name that only this session sees."""
        return type(self)(self._node.kept(name, publish=False))

    def publish(self, name: str) -> Self:
        """Computes the table, and keeps it under a name that every client sees, until it is dropped."""
        return type(self)(self._node.kept(name, publish=True))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._node.read().__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        # Debuggers and tracebacks call this too, and must get an answer.
        try:
            return Preview.of(self._node, _PREVIEW_ROWS).text(shutil.get_terminal_size((120, 0)).columns)
        except TranseptError as failure:
            return f"<{type(self).__name__} that cannot be read: {failure}>"

    def _repr_html_(self) -> str:
        return Preview.of(self._node, _PREVIEW_ROWS).html()

    def _chunks(self, cols: Names | None, chunk_size: int) -> Iterator[pa.Table]:
        return chunks(with_columns(self._node, cols).read(), chunk_size)


def _named_tuples(name: str, rows: Iterator[dict[str, Any]]) -> Iterator[tuple[Any, ...]]:
    if not name.isidentifier():
        raise invalid(f"{name!r} cannot name a tuple. Give an identifier.")
    kind: Any = None
    for row in rows:
        kind = kind or namedtuple(name, row, rename=True)
        yield kind._make(row.values())


# One thread, so that changes apply in the order in which they were asked for.
_background = ThreadPoolExecutor(1, "transept-input")


class InputTable(Table):
    """A live table that clients change. When a change returns, every table derived from this one shows it."""

    @property
    def key_names(self) -> list[str]:
        return list(self._node.session.call("DescribeInput", {"table": self._node.plan()})["keyCols"])

    @property
    def value_names(self) -> list[str]:
        keys = self.key_names
        return [name for name in self.column_names if name not in keys]

    def add(self, table: Table) -> None:
        """Adds the rows, all or none. With keys, each replaces the row that has its key."""
        self._change("AddRows", "rows", table)

    def delete(self, table: Table) -> None:
        """Deletes the rows that have these keys."""
        self._change("DeleteRows", "keys", table)

    def add_async(
        self,
        table: Table,
        on_success: Callable[[], object] | None = None,
        on_error: Callable[[Exception], object] | None = None,
    ) -> None:
        """As `add`, but returns at once. Without `on_error`, a failure is printed."""
        _background.submit(_report, lambda: self.add(table), on_success, on_error)

    def delete_async(
        self,
        table: Table,
        on_success: Callable[[], object] | None = None,
        on_error: Callable[[Exception], object] | None = None,
    ) -> None:
        _background.submit(_report, lambda: self.delete(table), on_success, on_error)

    def _change(self, method: str, field: str, table: Table) -> None:
        rows = node_of(table)
        rows.require_session(self._node.session)
        self._node.session.call(method, {"table": self._node.plan(), field: rows.plan()})
        await_listeners()


def _report(
    change: Callable[[], None],
    on_success: Callable[[], object] | None,
    on_error: Callable[[Exception], object] | None,
) -> None:
    try:
        try:
            change()
        except TranseptError as failure:
            (on_error or traceback.print_exception)(failure)
        else:
            if on_success is not None:
                on_success()
    except Exception:
        traceback.print_exc()
