"""The script's end of a cluster. Its embedded server splits each plan into orders, and each becomes a Ray task."""

import threading
import weakref
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeAlias

import ray
from ray import cloudpickle
from ray.exceptions import RayTaskError

from transept._core.connection.embedded import EmbeddedServer
from transept._core.errors import TranseptError, invalid
from transept._core.functions.host import FunctionHost, Hosted
from transept._core.session import Message, Session
from transept.ray._leases import Wave
from transept.ray._node import NodeSettings, ServerLost, download, run_task, table_of

_Reference: TypeAlias = Any
"""Ray's name for an object somewhere in the cluster."""

_REPORTING_THREADS = 4
_MOST_CLOSE_SECONDS = 2.0

_task = ray.remote(run_task)


class _TravellingFunctions(FunctionHost):
    """Pickles each function when its step is made, so that the nodes see its variables as they were then."""

    def __init__(self, session: Session) -> None:
        super().__init__(session._action)
        self._pickles: weakref.WeakKeyDictionary[Hosted, bytes | Exception] = weakref.WeakKeyDictionary()

    def serve(self, function: Hosted) -> None:
        try:
            self._pickles[function] = cloudpickle.dumps(function)
        except Exception as cause:
            # It matters only if the function has to travel. Its traceback would keep the function alive.
            self._pickles[function] = cause.with_traceback(None)
        super().serve(function)

    def pickled(self, number: int) -> bytes:
        function = self._functions.get(number)
        if function is None:
            raise TranseptError("FAILED_PRECONDITION", "A function's table is no longer in use. Make it again.")
        pickle = self._pickles[function]
        if isinstance(pickle, Exception):
            raise invalid(
                f'The function "{function.name}" cannot be sent to the nodes: {pickle}. '
                "Have it open files, locks and connections itself."
            )
        return pickle


def _failure(cause: BaseException) -> Message:
    original = cause.cause if isinstance(cause, RayTaskError) else cause
    if isinstance(original, TranseptError):
        return {"failureCode": original.code, "failure": original.message}
    # Ray has already retried whatever can be.
    text = f"{type(original).__name__}: {str(original).strip()}"
    return {"failureCode": "ABORTED", "failure": f"A task failed on the cluster, and Ray's logs say more. {text}"}


class ClusterSession(Session):
    def __init__(self, slots: int, settings: NodeSettings) -> None:
        server = EmbeddedServer({})
        super().__init__(server.url, server.token, server)
        self._functions = self._travelling = _TravellingFunctions(self)
        self._settings = settings
        self._wave = Wave(slots)
        # For each task its response and then its outputs. Ray keeps an object, or can make it again, while it is here.
        self._returns: dict[int, list[_Reference]] = {}
        self._shared: dict[str | int, _Reference] = {}
        self._reporters = ThreadPoolExecutor(_REPORTING_THREADS, "transept-ray")
        messages = self.stream("ServeTasks", {"slots": slots})
        next(messages)
        self._dispatcher = threading.Thread(target=self._dispatch, args=(messages,), name="transept-ray", daemon=True)
        self._dispatcher.start()

    def close(self) -> None:
        """Cancels the session's tasks, and leaves the cluster running."""
        super().close()
        self._dispatcher.join(_MOST_CLOSE_SECONDS)

    def _dispatch(self, messages: Iterator[Message]) -> None:
        # The stream ends with the session.
        with suppress(TranseptError):
            for message in messages:
                if dismissal := message.get("dismissal"):
                    self._dismiss(dismissal["tasks"], dismissal["tables"])
                    continue
                try:
                    self._submit(message["order"])
                except Exception as cause:
                    self.call("FinishTask", {"id": message["order"]["id"], **_failure(cause)})
        self._dismiss(list(self._returns), [])
        self._reporters.shutdown(wait=False, cancel_futures=True)

    def _submit(self, order: Message) -> None:
        # Ray would otherwise start a new cluster on this machine.
        if not ray.is_initialized():
            raise TranseptError("FAILED_PRECONDITION", "Ray has been shut down. Call transept.ray.connect again.")
        for handle in set(order["tables"]) - self._shared.keys():
            self._shared[handle] = ray.put(download(self, handle))
        for number in set(order["functions"]) - self._shared.keys():
            self._shared[number] = ray.put(self._travelling.pickled(number))
        shared = [self._shared[key] for key in order["tables"] + order["functions"]]
        inputs = [self._returns[each["task"]][1 + each["output"]] for each in order.pop("inputs")]
        task = _task.options(
            name="transept",
            num_cpus=self._settings.cpus,
            num_returns=1 + order["outputs"],
            retry_exceptions=[ServerLost],
        )
        self._wave.await_turn()
        returned: Any = task.remote(order, self._settings, *shared, *inputs)
        returns = self._returns[order["id"]] = returned if order["outputs"] else [returned]
        number, handle = order["id"], order["deliverTo"]
        response = returns[0].future()
        self._wave.add(response)
        response.add_done_callback(lambda done: self._report_soon(number, handle, done))

    def _report_soon(self, number: int, handle: str, response: "Future[Message]") -> None:
        """Called on a thread of Ray's, which must not wait."""
        # A session that has closed takes no more work.
        with suppress(RuntimeError):
            self._reporters.submit(self._report, number, handle, response)

    def _report(self, number: int, handle: str, response: "Future[Message]") -> None:
        try:
            outcome = {"result": response.result()}
            if handle and (returns := self._returns.pop(number, None)):
                self.upload(handle, table_of(ray.get(returns[1])))
        except BaseException as cause:
            outcome = _failure(cause)
        with suppress(TranseptError):
            self.call("FinishTask", {"id": number, **outcome})

    def _dismiss(self, tasks: list[int], tables: list[str]) -> None:
        for number in tasks:
            if (returns := self._returns.pop(number, None)) and ray.is_initialized():
                ray.cancel(returns[0])
        # A function that another job still needs is simply sent again.
        self._shared = {key: each for key, each in self._shared.items() if isinstance(key, str) and key not in tables}
