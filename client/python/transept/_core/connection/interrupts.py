"""Letting Ctrl-C, or a notebook's stop button, end a wait for the server."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

_Result = TypeVar("_Result")

# A signal that reaches another thread does not wake this one.
_CHECK_SECONDS = 0.2


def interruptibly(work: Callable[..., _Result], *arguments: object) -> _Result:
    """pyarrow handles no signal while it waits, so the main thread leaves the waiting to another."""
    if threading.current_thread() is not threading.main_thread() or not threading.main_thread().is_alive():
        return work(*arguments)
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work(*arguments))
        except BaseException as failure:
            outcome.set_exception(failure)

    thread = threading.Thread(target=run, name="transept-call", daemon=True)
    thread.start()
    while not outcome.done():
        thread.join(_CHECK_SECONDS)
    return outcome.result()
