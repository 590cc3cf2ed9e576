"""Serves the server's calls of a session's functions, one at a time and in order."""

import itertools
import queue
import threading
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import TypeAlias

import pyarrow as pa

from transept._core.errors import TranseptError
from transept._core.functions import wire

_Action: TypeAlias = Callable[[str, bytes | pa.Buffer], Iterator[pa.Buffer]]

_MOST_FAILURE_CHARACTERS = 240


class _ThreadState(threading.local):
    is_in_function = False


_thread = _ThreadState()


def refuse_in_function() -> None:
    if _thread.is_in_function:
        raise TranseptError(
            "FAILED_PRECONDITION",
            "A function in a query string cannot call the server, which is waiting for it. Fetch what it needs first.",
        )


@contextmanager
def apart_from_tables() -> Iterator[None]:
    """Allows a function those calls to the server that touch no table of the script's, and so cannot wait for it."""
    before, _thread.is_in_function = _thread.is_in_function, False
    try:
        yield
    finally:
        _thread.is_in_function = before


class RowFailure(Exception):
    """What a function raised, and at which row of its call if that is known."""

    def __init__(self, cause: BaseException, row: int | None) -> None:
        self.cause = cause
        self.row = row


class Hosted(ABC):
    """A function that the server may call for as long as something refers to it."""

    _ids = itertools.count(1)

    def __init__(self, name: str, timeout: float) -> None:
        self.id = next(self._ids)
        self.name = name
        self.timeout = timeout
        self.failed_runs: set[int] = set()
        self.failure: tuple[str, BaseException] | None = None

    @abstractmethod
    def results(self, rows: int, arguments: list[pa.Array]) -> pa.Array:
        """A value for each row."""

    def answer(self, call: wire.Call) -> bytes | pa.Buffer:
        try:
            arguments = pa.ipc.open_stream(call.arguments).read_next_batch().columns if call.arguments else []
            return wire.result_answer(call, self.results(call.rows, arguments))
        except RowFailure as failure:
            return self._fail(call, failure.cause, failure.row)
        except BaseException as cause:
            return self._fail(call, cause, None)

    def _fail(self, call: wire.Call, cause: BaseException, row: int | None) -> bytes:
        text = type(cause).__name__
        # Even an exception that cannot be printed must get its answer.
        with suppress(Exception):
            text += f": {cause}" if str(cause) else ""
        text = " ".join(text.split())[:_MOST_FAILURE_CHARACTERS].encode(errors="replace").decode()
        self.failed_runs.add(call.run)
        self.failure = text, cause
        return wire.failure_answer(call, text, row)


class _Stream:
    """One ServeCalls. Receiving, running and answering each have a thread, so that they overlap."""

    def __init__(self, action: _Action, find: Callable[[int], Hosted | None]) -> None:
        self._action = action
        self._find = find
        self._calls: queue.SimpleQueue[wire.Call | None] = queue.SimpleQueue()
        self._begun: queue.SimpleQueue[tuple[Future[bytes | pa.Buffer], wire.Call] | None] = queue.SimpleQueue()
        bodies = action("ServeCalls", wire.SERVE_CALLS_REQUEST)
        next(bodies)
        self.receiver = _started(lambda: self._receive(bodies))
        _started(self._run)
        _started(self._send)

    def _receive(self, bodies: Iterator[pa.Buffer]) -> None:
        # If the stream breaks, the server fails the tables that needed it, and says why.
        with suppress(TranseptError):
            for body in bodies:
                self._calls.put(wire.read_call(body))
        self._calls.put(None)

    def _run(self) -> None:
        _thread.is_in_function = True
        while call := self._calls.get():
            if not self._run_one(call):
                return
        self._begun.put(None)

    def _run_one(self, call: wire.Call) -> bool:
        """Gives False if it took so long that another thread has taken over."""
        function = self._find(call.function)
        if function is not None and call.run in function.failed_runs:
            return True
        answer: Future[bytes | pa.Buffer] = Future()
        self._begun.put((answer, call))
        body = function.answer(call) if function else wire.failure_answer(call, "Its table is no longer in use.", None)
        if is_awaited := answer.set_running_or_notify_cancel():
            answer.set_result(body)
        return is_awaited

    def _send(self) -> None:
        while begun := self._begun.get():
            self._send_one(*begun)

    def _send_one(self, answer: Future[bytes | pa.Buffer], call: wire.Call) -> None:
        function = self._find(call.function)
        with suppress(TimeoutError):
            answer.result(function.timeout if function else None)
        if function is not None and answer.cancel():
            # Python cannot stop a thread. Another takes over, so that the other tables' functions still run.
            function.failed_runs.add(call.run)
            _started(self._run)
            return
        with suppress(TranseptError):
            list(self._action("AnswerCall", answer.result()))


def _started(work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, name="transept-functions", daemon=True)
    thread.start()
    return thread


class FunctionHost:
    """A session's functions. The tables made with them keep them alive, and so do the names of saved ones."""

    def __init__(self, action: _Action) -> None:
        self.of_saved: dict[str, frozenset[Hosted]] = {}
        self._action = action
        self._functions: weakref.WeakValueDictionary[int, Hosted] = weakref.WeakValueDictionary()
        self._stream: _Stream | None = None
        self._opening = threading.Lock()

    def serve(self, function: Hosted) -> None:
        with self._opening:
            self._functions[function.id] = function
            if self._stream is None or not self._stream.receiver.is_alive():
                self._stream = _Stream(self._action, self._functions.get)

    def withdraw(self, functions: Iterable[Hosted]) -> None:
        for function in functions:
            del self._functions[function.id]

    def cause_of(self, message: str) -> BaseException | None:
        """The exception of which a table's error tells."""
        for reference in reversed(self._functions.valuerefs()):
            function = reference()
            if function and function.failure and f'"{function.name}" failed at ' in message:
                text, cause = function.failure
                if text in message:
                    return cause
        return None

    def await_end(self, seconds: float) -> None:
        """A thread that is still inside pyarrow when Python exits can abort the process."""
        if self._stream is not None:
            self._stream.receiver.join(seconds)
