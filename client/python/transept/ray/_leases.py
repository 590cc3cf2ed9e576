"""When a script asks Ray for workers, and how long it keeps them.

Raylets hear of each other's cores only ten times a second. Until then, one that has none free passes a request for a
worker to another that has none either, and it goes round as fast as they can send it.
"""

import os
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager

from transept._core.session import Message

_VARIABLE = "RAY_worker_lease_timeout_milliseconds"
_MILLISECONDS = 10_000
_RAYLET_NEWS_SECONDS = 0.12


@contextmanager
def long_leases() -> Iterator[None]:
    """Around `ray.init`, which takes a script's own settings only from the environment.

    By default a script hands each worker back twice a second and asks anew, and its core idles for up to 100 ms.
    """
    is_chosen = _VARIABLE in os.environ
    os.environ.setdefault(_VARIABLE, str(_MILLISECONDS))
    try:
        yield
    finally:
        if not is_chosen:
            del os.environ[_VARIABLE]


class Wave:
    """The tasks since the session last had none running."""

    def __init__(self, slots: int, pause_seconds: float = _RAYLET_NEWS_SECONDS) -> None:
        self._slots = slots
        self._pause_seconds = pause_seconds
        self._running: set[Future[Message]] = set()
        self._size = 0

    def await_turn(self) -> None:
        """The first task that has no core waits until one is free, or until the raylets know that none is."""
        if not self._running:
            self._size = 0
        if self._size == self._slots:
            wait(self._running.copy(), self._pause_seconds, FIRST_COMPLETED)

    def add(self, response: Future[Message]) -> None:
        self._size += 1
        self._running.add(response)
        response.add_done_callback(self._running.discard)
