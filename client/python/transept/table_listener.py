"""Calling Python when a live table changes. Each listener runs in a thread of its own, one update at a time."""

import threading
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, TypeAlias

import numpy.typing as npt
import pyarrow as pa

from transept._core.arguments import Names, OneOrMany, list_of, texts
from transept._core.cells import numpy_array
from transept._core.errors import TranseptError, invalid
from transept._core.plan import Planned
from transept._core.reading import chunks, require_columns
from transept._core.subscription import Subscription, Update, listening
from transept._core.table import Table

_Columns: TypeAlias = dict[str, npt.NDArray[Any]]
_OnError: TypeAlias = Callable[[Exception], object]


def _arrays(rows: pa.Table) -> _Columns:
    return dict(zip(rows.column_names, map(numpy_array, rows.columns), strict=True))


class TableUpdate:
    """What changed. Each kind of row comes as a dict of column name to array, which is of length 0 if there is none."""

    def __init__(self, table: Table, update: Update) -> None:
        self.table = table
        self.modified_columns: list[str] = update.summary["modifiedColumns"]
        self._update = update

    def added(self, cols: Names | None = None) -> _Columns:
        return _arrays(self._rows("added", cols))

    def removed(self, cols: Names | None = None) -> _Columns:
        return _arrays(self._rows("removed", cols))

    def modified(self, cols: Names | None = None) -> _Columns:
        return _arrays(self._rows("modified", cols))

    def modified_prev(self, cols: Names | None = None) -> _Columns:
        """The modified rows as they were before."""
        return _arrays(self._rows("modifiedPrevious", cols))

    def added_chunks(self, chunk_size: int, cols: Names | None = None) -> Iterator[_Columns]:
        return self._chunks("added", chunk_size, cols)

    def removed_chunks(self, chunk_size: int, cols: Names | None = None) -> Iterator[_Columns]:
        return self._chunks("removed", chunk_size, cols)

    def modified_chunks(self, chunk_size: int, cols: Names | None = None) -> Iterator[_Columns]:
        return self._chunks("modified", chunk_size, cols)

    def modified_prev_chunks(self, chunk_size: int, cols: Names | None = None) -> Iterator[_Columns]:
        return self._chunks("modifiedPrevious", chunk_size, cols)

    def _rows(self, field: str, cols: Names | None) -> pa.Table:
        rows, names = self._update.rows(field), texts(cols)
        require_columns(rows.schema, names)
        return rows.select(names) if names else rows

    def _chunks(self, field: str, chunk_size: int, cols: Names | None) -> Iterator[_Columns]:
        return map(_arrays, chunks(self._rows(field, cols).to_reader(), chunk_size))


_Updates: TypeAlias = dict[Table, TableUpdate | None]


class _Listener:
    def on_error(self, e: Exception) -> None:
        """Is told why the listener has stopped: a table failed, or `on_update` raised."""
        traceback.print_exception(e)


class TableListener(_Listener, ABC):
    @abstractmethod
    def on_update(self, update: TableUpdate, is_replay: bool) -> None: ...


class MergedListener(_Listener, ABC):
    @abstractmethod
    def on_update(self, updates: _Updates, is_replay: bool) -> None:
        """Is given each table's update, or None for one that did not change."""


class MergedListenerHandle:
    """Starts and stops a listener to several tables. Once started, it runs whether or not the handle is kept."""

    def __init__(
        self,
        tables: OneOrMany[Table],
        listener: MergedListener | Callable[[_Updates, bool], object],
        description: str | None = None,
        dependencies: OneOrMany[Table] | None = None,
        on_error: _OnError | None = None,
    ) -> None:
        self._tables = list_of(Table, tables)
        if not self._tables or not all(table.is_refreshing for table in self._tables):
            raise invalid("A listener needs live tables, since a static one never changes. Read that with iter_dict.")
        self._on_update: Callable[[Any, bool], object] = getattr(listener, "on_update", listener)  # type: ignore[arg-type]
        if not callable(self._on_update):
            raise invalid(f"{listener!r} is not a listener. Give a function of (update, is_replay), or a subclass.")
        self._on_error = on_error or getattr(listener, "on_error", traceback.print_exception)
        self._description = description or "transept-listener"
        # A tick reaches every table before any listener, so these need only be kept alive.
        self._dependencies = list_of(Planned, dependencies)
        self._thread: threading.Thread | None = None

    def start(self, do_replay: bool = False) -> None:
        """With `do_replay`, the listener is first given the present rows as added, before this returns."""
        if self._thread is not None and self._thread in listening:
            raise TranseptError("FAILED_PRECONDITION", "This listener has already started. Stop it first.")
        subscription = Subscription([table._node for table in self._tables])
        snapshots = subscription.take_snapshots()
        try:
            if do_replay:
                self._deliver(snapshots, True)
        except BaseException:
            subscription.close()
            raise
        self._thread = threading.Thread(target=self._run, args=(subscription,), name=self._description, daemon=True)
        listening[self._thread] = subscription
        self._thread.start()

    def stop(self) -> None:
        """No call of the listener begins after this."""
        if self._thread is not None and (subscription := listening.pop(self._thread, None)):
            subscription.close()

    def _argument(self, updates: _Updates) -> object:
        return updates

    def _deliver(self, updates: list[Update | None], is_replay: bool) -> None:
        pairs = zip(self._tables, updates, strict=True)
        by_table = {table: TableUpdate(table, each) if each else None for table, each in pairs}
        self._on_update(self._argument(by_table), is_replay)

    def _run(self, subscription: Subscription) -> None:
        with closing(subscription):
            try:
                while updates := subscription.next():
                    if any(update and update.summary["snapshot"] for update in updates):
                        raise TranseptError(
                            "RESOURCE_EXHAUSTED",
                            "The listener fell so far behind that the server dropped its changes. Make it faster, or "
                            "listen to fewer rows or columns.",
                        )
                    self._deliver(updates, False)
            except Exception as failure:
                if not self._tables[0]._node.session.is_closed:
                    self._on_error(failure)
            finally:
                listening.pop(threading.current_thread(), None)


class TableListenerHandle(MergedListenerHandle):
    """Starts and stops a listener to one table."""

    def __init__(
        self,
        t: Table,
        listener: TableListener | Callable[[TableUpdate, bool], object],
        description: str | None = None,
        dependencies: OneOrMany[Table] | None = None,
        on_error: _OnError | None = None,
    ) -> None:
        super().__init__([t], listener, description, dependencies, on_error)  # type: ignore[arg-type]

    def _argument(self, updates: _Updates) -> object:
        return updates[self._tables[0]]


def listen(
    t: Table,
    listener: TableListener | Callable[[TableUpdate, bool], object],
    description: str | None = None,
    do_replay: bool = False,
    dependencies: OneOrMany[Table] | None = None,
    on_error: _OnError | None = None,
) -> TableListenerHandle:
    """Starts a listener."""
    handle = TableListenerHandle(t, listener, description, dependencies, on_error)
    handle.start(do_replay)
    return handle


def merged_listen(
    tables: OneOrMany[Table],
    listener: MergedListener | Callable[[_Updates, bool], object],
    do_replay: bool = False,
    description: str | None = None,
    dependencies: OneOrMany[Table] | None = None,
    on_error: _OnError | None = None,
) -> MergedListenerHandle:
    """Starts a listener that is called once for a tick, however many of the tables it changes."""
    handle = MergedListenerHandle(tables, listener, description, dependencies, on_error)
    handle.start(do_replay)
    return handle
