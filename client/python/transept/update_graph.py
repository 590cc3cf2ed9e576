"""Locks that do nothing, for scripts written for Deephaven. The server orders ticks and operations by itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from transept._core import missing

missing.declare(globals())

_Function = TypeVar("_Function", bound=Callable[..., Any])

auto_locking = True


class UpdateGraph:
    """Stands for the server's one graph of live tables."""


@contextmanager
def shared_lock(ug: object) -> Iterator[None]:
    yield


@contextmanager
def exclusive_lock(ug: object) -> Iterator[None]:
    yield


def shared_locked(ug: object) -> Callable[[_Function], _Function]:
    return lambda function: function


def exclusive_locked(ug: object) -> Callable[[_Function], _Function]:
    return lambda function: function


def has_shared_lock(ug: object) -> bool:
    return False


def has_exclusive_lock(ug: object) -> bool:
    return False
