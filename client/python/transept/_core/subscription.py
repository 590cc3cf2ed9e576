"""Following live tables."""

import base64
import threading
import weakref
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass

import pyarrow as pa

from transept._core.errors import TranseptError
from transept._core.plan import Node
from transept._core.session import Message

_ROW_FIELDS = ("added", "removed", "modified", "modifiedPrevious")
# Beyond these, the network's buffers fill, and then the server merges ticks.
_MOST_WAITING_UPDATES = 8
_MOST_SYNC_SECONDS = 2.0


@dataclass(frozen=True)
class Update:
    summary: Message
    schema: pa.Schema
    streams: dict[str, bytes]

    def rows(self, field: str) -> pa.Table:
        stream = self.streams[field]
        return pa.ipc.open_stream(stream).read_all() if stream else self.schema.empty_table()


def _updates(node: Node) -> Generator[Update, None, None]:
    """A snapshot, and then every change."""
    pieces: list[Message] = []
    schema = pa.schema([])
    with closing(node.session.stream("Subscribe", {"plan": node.plan()})) as responses:
        for piece in responses:
            pieces.append(piece)
            if "summary" not in piece:
                continue
            joined = {
                field: b"".join(base64.b64decode(each[field]) for each in pieces) for field in (*_ROW_FIELDS, "schema")
            }
            pieces.clear()
            schema = pa.ipc.open_stream(joined["schema"]).schema if joined["schema"] else schema
            yield Update(piece["summary"], schema, joined)


class _Feed:
    """One table's updates. `received` and `handled` count as the server does, from the snapshot."""

    def __init__(self, node: Node) -> None:
        self.session = node.session
        self.updates = _updates(node)
        self.snapshot: Update | None = next(self.updates)
        self.request = {"subscription": self.snapshot.summary["subscription"]}
        self.waiting: deque[Update] = deque()
        self.received = self.handled = 1

    def updates_so_far(self) -> int:
        """How many updates cover every tick until now, or 0 if the server will not say."""
        with suppress(TranseptError):
            return int(self.session.call("Sync", self.request, _MOST_SYNC_SECONDS)["updates"])
        return 0


class Subscription:
    """The changes of some live tables, each read by a thread of its own."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self._feeds = [_Feed(node) for node in nodes]
        self._progress = threading.Condition()
        self._failure: TranseptError | None = None
        self._is_closed = False
        self._taken: list[_Feed] = []
        for feed in self._feeds:
            threading.Thread(target=self._receive, args=(feed,), name="transept-subscription", daemon=True).start()

    def take_snapshots(self) -> list[Update | None]:
        snapshots = [feed.snapshot for feed in self._feeds]
        for feed in self._feeds:
            feed.snapshot = None
        return snapshots

    def next(self, timeout: float | None = None) -> list[Update | None] | None:
        """Each table's next update, if it has one. Gives None once it is closed, or the time is up."""
        with self._progress:
            for feed in self._taken:
                feed.handled += 1
            self._taken = []
            self._progress.notify_all()
            self._progress.wait_for(lambda: self._has_ended or any(feed.waiting for feed in self._feeds), timeout)
        # A tick that reaches several of the tables is handed over whole.
        for feed in self._feeds:
            if len(self._feeds) > 1 and not feed.waiting and not self._has_ended:
                self._await_count(feed, "received", min(feed.updates_so_far(), feed.handled + 1))
        with self._progress:
            self._taken = [] if self._is_closed else [feed for feed in self._feeds if feed.waiting]
            if self._taken:
                return [feed.waiting.popleft() if feed.waiting else None for feed in self._feeds]
            if self._failure is not None and not self._is_closed:
                raise self._failure
            return None

    def catch_up(self) -> None:
        """Waits until every tick so far has been handled."""
        for feed in self._feeds:
            self._await_count(feed, "handled", feed.updates_so_far())

    def close(self) -> None:
        with self._progress:
            self._is_closed = True
            self._progress.notify_all()
        # pyarrow cannot cancel an action that another thread waits for. A new viewport makes an update that wakes it.
        for feed in self._feeds:
            with suppress(TranseptError):
                feed.session.call("MoveViewport", {**feed.request, "viewport": {"columnCount": 0}})

    @property
    def _has_ended(self) -> bool:
        return self._is_closed or self._failure is not None

    def _await_count(self, feed: _Feed, counter: str, count: int) -> None:
        with self._progress:
            self._progress.wait_for(
                lambda: (
                    self._is_closed or getattr(feed, counter) >= count or (counter == "received" and self._has_ended)
                )
            )

    def _receive(self, feed: _Feed) -> None:
        try:
            with closing(feed.updates):
                for update in feed.updates:
                    with self._progress:
                        self._progress.wait_for(lambda: self._is_closed or len(feed.waiting) < _MOST_WAITING_UPDATES)
                        if self._is_closed:
                            return
                        feed.waiting.append(update)
                        feed.received += 1
                        self._progress.notify_all()
        except TranseptError as failure:
            with self._progress:
                self._failure = failure
                self._progress.notify_all()


listening: weakref.WeakKeyDictionary[threading.Thread, Subscription] = weakref.WeakKeyDictionary()
"""The subscription of each listener's thread."""


def await_listeners() -> None:
    """Lets a script see what its listeners made of a change. A listener cannot wait for itself, so it does not wait."""
    if threading.current_thread() not in listening:
        for subscription in list(listening.copy().values()):
            subscription.catch_up()
