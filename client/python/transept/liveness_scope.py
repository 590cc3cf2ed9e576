"""Scopes for scripts written for Deephaven. A table lives while Python refers to it, as a scope can."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from transept._core import missing

missing.declare(globals())


class LivenessScope:
    def __init__(self) -> None:
        self._managed: dict[int, object] = {}

    def manage(self, referent: object) -> None:
        """Keeps it alive until the scope is released."""
        self._managed[id(referent)] = referent

    def unmanage(self, referent: object) -> None:
        self._managed.pop(id(referent), None)

    def preserve(self, referent: object) -> None:
        """Leaves it to whatever else refers to it, which is all that it takes to outlive the scope."""
        self.unmanage(referent)

    @contextmanager
    def open(self) -> Iterator[Self]:
        yield self

    def release(self) -> None:
        self._managed.clear()


@contextmanager
def liveness_scope() -> Iterator[LivenessScope]:
    """A scope that is released when its block, or the function that it decorates, ends."""
    scope = LivenessScope()
    try:
        yield scope
    finally:
        scope.release()
