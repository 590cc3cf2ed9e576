"""A session on a server. Every plan runs through `call`, `stream` or `read`, and every upload through `upload`."""

import atexit
import itertools
import json
import os
import queue
import threading
import weakref
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from typing import Any, Self

import pyarrow as pa
from pyarrow import flight

from transept._core.embedded import EmbeddedServer
from transept._core.errors import TranseptError, flight_errors, invalid
from transept._core.functions.host import FunctionHost, refuse_in_function

Message = dict[str, Any]
"""A message of proto/transept/v1, in protobuf's JSON. A field that is None is absent."""

_SCHEMES = {"grpc": "grpc", "grpc+tcp": "grpc", "grpcs": "grpc+tls", "grpc+tls": "grpc+tls"}
_RELEASE_DELAY_SECONDS = 0.1
_MOST_CLOSE_SECONDS = 2.0
_UPLOAD_BATCH_BYTES = 4 << 20


def encode(message: Message) -> bytes:
    try:
        return json.dumps(message, separators=(",", ":"), allow_nan=False, default=_plain).encode()
    except (TypeError, ValueError) as caught:
        raise invalid(f"An argument cannot be sent to the server: {caught}") from None


def _plain(value: object) -> object:
    """NumPy's numbers are as good as Python's."""
    if type(value).__module__ == "numpy" and hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} is neither text nor a number.")


class Session:
    """One client's private tables on a server, kept alive until it is closed. `connect` makes one."""

    def __init__(self, url: str, token: str | None = None, server: EmbeddedServer | None = None) -> None:
        scheme, _, address = url.partition("://")
        if scheme not in _SCHEMES or not address:
            raise invalid(f"{url!r} is not a server's address. Give one such as grpc://localhost:10000.")
        self.url = url
        self.server = server
        self._headers = [(b"authorization", f"Bearer {token}".encode())] if token else []
        self._handles = itertools.count()
        # Collection can interrupt any code, even code that holds a lock, and only this queue allows for that.
        self._collected: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._process = os.getpid()
        self._functions = FunctionHost(self._action)
        with flight_errors(url):
            settings = [("grpc.enable_http_proxy", 0)] if server else []
            self._client = flight.connect(f"{_SCHEMES[scheme]}://{address}", generic_options=settings)
        opened = self.call("OpenSession", {})
        self._headers.append((b"transept-session", opened["session"].encode()))
        renewal = opened["leaseMillis"] / 4000 or None
        self._keeper = threading.Thread(target=self._keep, args=(renewal,), name="transept-session", daemon=True)
        self._keeper.start()
        atexit.register(self.close)

    @property
    def is_closed(self) -> bool:
        return self._closed.is_set()

    def call(self, method: str, request: Message, timeout: float | None = None) -> Message:
        """Calls a method of the server, and gives its last response."""
        responses = list(self.stream(method, request, timeout))
        return responses[-1] if responses else {}

    def stream(self, method: str, request: Message, timeout: float | None = None) -> Generator[Message, None, None]:
        """Calls a method of the server. Closing the generator cancels the call."""
        with closing(self._action(method, encode(request), timeout)) as bodies:
            yield from (json.loads(body.to_pybytes()) for body in bodies)

    def read(self, plan: Message) -> pa.RecordBatchReader:
        """Runs a plan. The server waits while its batches are not being read."""
        with flight_errors(self.url, self._functions.cause_of):
            reader = self._client.do_get(flight.Ticket(encode(plan)), self._options())
            return pa.RecordBatchReader.from_batches(reader.schema, self._batches(reader))

    def upload(self, handle: str, table: pa.Table) -> None:
        """Has the session hold a table."""
        rows = max(1, _UPLOAD_BATCH_BYTES * table.num_rows // max(1, table.get_total_buffer_size()))
        with flight_errors(self.url):
            writer, _ = self._client.do_put(flight.FlightDescriptor.for_command(handle), table.schema, self._options())
            with writer:
                writer.write_table(table, max_chunksize=rows)

    def handle_for(self, owner: object) -> str:
        """A new handle, which the session lets go of once `owner` has been collected."""
        handle = f"{next(self._handles):x}"
        weakref.finalize(owner, self._collected.put, handle).atexit = False
        return handle

    def path(self, path: str | os.PathLike[str]) -> str:
        """A path as the server should be told it. An embedded one does not follow this process's `chdir`."""
        if not isinstance(path, str | os.PathLike):
            raise invalid(f"A path is needed here, and this is {path!r}.")
        text = os.fspath(path)
        is_local = text != "" and "://" not in text and not text.startswith("file:")
        return os.path.join(os.getcwd(), text) if self.server and is_local else text

    def table_names(self) -> list[str]:
        """The published tables, and those that this session has saved."""
        return [table["name"] for table in self.call("List", {})["tables"]]

    def drop(self, name: str) -> None:
        """Forgets a saved or published table."""
        self.call("Drop", {"name": name})
        self._functions.of_saved.pop(name, None)

    def close(self) -> None:
        """Frees the session's tables, and stops its server if that is embedded."""
        if self.is_closed or self._process != os.getpid():
            return
        # If the server cannot be told, the lease lapses instead.
        with suppress(TranseptError):
            self.call("CloseSession", {}, _MOST_CLOSE_SECONDS)
        self._closed.set()
        self._collected.put(None)
        self._keeper.join(_MOST_CLOSE_SECONDS)
        self._functions.await_end(_MOST_CLOSE_SECONDS)
        atexit.unregister(self.close)
        if self.server:
            self.server.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _action(
        self, method: str, body: bytes | pa.Buffer, timeout: float | None = None
    ) -> Generator[pa.Buffer, None, None]:
        with flight_errors(self.url, self._functions.cause_of):
            yield from (result.body for result in self._client.do_action((method, body), self._options(timeout)))

    def _options(self, timeout: float | None = None) -> flight.FlightCallOptions:
        refuse_in_function()
        if self.is_closed:
            raise TranseptError("FAILED_PRECONDITION", "This session is closed. Call connect() for a new one.")
        if self._process != os.getpid():
            raise TranseptError(
                "FAILED_PRECONDITION", "A session cannot cross a fork. Start processes with the spawn method instead."
            )
        return flight.FlightCallOptions(headers=self._headers, timeout=timeout)

    def _batches(self, reader: flight.FlightStreamReader) -> Iterator[pa.RecordBatch]:
        try:
            with flight_errors(self.url, self._functions.cause_of):
                yield from (chunk.data for chunk in reader)
        finally:
            reader.cancel()

    def _keep(self, renewal_seconds: float | None) -> None:
        """Releases collected handles, a few at a time. Even an empty release renews the lease."""
        while not self.is_closed:
            handles = []
            with suppress(queue.Empty):
                handles.append(self._collected.get(timeout=renewal_seconds))
                self._closed.wait(_RELEASE_DELAY_SECONDS)
                while True:
                    handles.append(self._collected.get_nowait())
            # A failure is not reported here: the next real call fails for the same reason.
            with suppress(TranseptError):
                self.call("Release", {"handles": handles})


_default: Session | None = None
_choosing = threading.RLock()


def connect(
    url: str | None = None,
    token: str | None = None,
    *,
    workers: int | None = None,
    max_memory: int | str | None = None,
    functions: str | os.PathLike[str] | None = None,
) -> Session:
    """Opens the session in which new tables are made from now on. Earlier tables stay in their own.

    Without an address it reads TRANSEPT_URL and TRANSEPT_TOKEN, or else starts an embedded server, for which the
    keywords are. `functions` is its folder of function modules.
    """
    global _default
    if url is None and (url := os.environ.get("TRANSEPT_URL")):
        token = token or os.environ.get("TRANSEPT_TOKEN")
    if url and (workers, max_memory, functions) != (None, None, None):
        raise invalid(f"workers, max_memory and functions are for an embedded server. Give {url} its own as flags.")
    with _choosing:
        if url:
            _default = Session(url, token)
        else:
            server = EmbeddedServer({"--workers": workers, "--max-memory": max_memory, "--functions": functions})
            _default = Session(server.url, server.token, server)
        return _default


def default_session() -> Session:
    with _choosing:
        return connect() if _default is None or _default.is_closed else _default
