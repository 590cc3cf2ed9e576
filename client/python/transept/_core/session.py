"""A session on a server. Every plan runs through `call`, `stream` or `read`, and every upload through `upload`."""

import atexit
import itertools
import json
import os
import queue
import threading
import time
import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from typing import Any, Self, TypeVar

import pyarrow as pa
from pyarrow import flight

from transept._core.connection.channel import FilePath, is_unknown_session, open_channel, was_never_sent
from transept._core.connection.embedded import EmbeddedServer
from transept._core.connection.holdings import Holdings, Reconnection, warn
from transept._core.connection.interrupts import interruptibly
from transept._core.errors import TranseptError, flight_errors, invalid
from transept._core.functions.host import FunctionHost, refuse_in_function

Message = dict[str, Any]
"""A message of proto/transept/v1, in protobuf's JSON. A field that is None is absent."""

_Headers = list[tuple[bytes, bytes]]
_Result = TypeVar("_Result")

# How long a call waits for a server that has gone, such as one that is restarting.
_MOST_WAIT_SECONDS = 5.0
_RETRY_SECONDS = 0.1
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

    def __init__(
        self,
        url: str,
        token: str | None = None,
        server: EmbeddedServer | None = None,
        *,
        tls_ca: FilePath | None = None,
        on_reconnect: Callable[[Reconnection], object] = warn,
    ) -> None:
        self.url = url
        self.server = server
        self._client = open_channel(url, tls_ca, is_embedded=server is not None)
        self._credentials = [(b"authorization", f"Bearer {token}".encode())] if token else []
        self._on_reconnect = on_reconnect
        self._holdings = Holdings()
        self._reopening = threading.RLock()
        # Collection can interrupt any code, even code that holds a lock, and only this queue allows for that.
        self._collected: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._process = os.getpid()
        self._functions = FunctionHost(self._action)
        self._open()
        self._keeper = threading.Thread(target=self._keep, name="transept-session", daemon=True)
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

        def start(options: flight.FlightCallOptions) -> pa.RecordBatchReader:
            reader = self._client.do_get(flight.Ticket(encode(plan)), options)
            return pa.RecordBatchReader.from_batches(reader.schema, self._batches(reader))

        return self._send(start)

    def upload(self, handle: str, table: pa.Table) -> None:
        """Has the session hold a table."""
        rows = max(1, _UPLOAD_BATCH_BYTES * table.num_rows // max(1, table.get_total_buffer_size()))

        def put(options: flight.FlightCallOptions) -> None:
            writer, _ = self._client.do_put(flight.FlightDescriptor.for_command(handle), table.schema, options)
            with writer:
                writer.write_table(table, max_chunksize=rows)

        self._send(put)

    def handle_for(self, owner: object) -> str:
        """A new handle, which the session lets go of once `owner` has been collected."""
        handle = self._holdings.issue_handle()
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
        self._holdings.note_dropped(name)
        self._functions.of_saved.pop(name, None)

    def close(self) -> None:
        """Frees the session's tables, and stops its server if that is embedded."""
        if self.is_closed or self._process != os.getpid():
            return
        options = self._options(self._headers, _MOST_CLOSE_SECONDS)
        # First, so that a listener whose stream now ends knows that this is no failure.
        self._closed.set()
        # If the server cannot be told, the lease lapses instead.
        with suppress(TranseptError):
            self._call_once("CloseSession", {}, options)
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
        def start(options: flight.FlightCallOptions) -> Iterator[flight.Result]:
            results = self._client.do_action((method, body), options)
            return itertools.chain(list(itertools.islice(results, 1)), results)

        with flight_errors(self.url, self._functions.cause_of):
            yield from (result.body for result in self._send(start, timeout))

    def _send(self, start: Callable[[flight.FlightCallOptions], _Result], timeout: float | None = None) -> _Result:
        """Starts a call, and again if it is known not to have run: the server was away, or the session had ended."""
        patience = time.monotonic() + (0 if self.server or timeout else _MOST_WAIT_SECONDS)
        is_new_session = False
        while True:
            headers, mark = self._headers, self._holdings.start_call()
            try:
                with flight_errors(self.url, self._functions.cause_of):
                    result = interruptibly(start, self._options(headers, timeout))
            except TranseptError as failure:
                if is_unknown_session(failure) and not is_new_session:
                    self._replace_session(headers)
                    is_new_session = True
                elif was_never_sent(failure) and time.monotonic() < patience:
                    time.sleep(_RETRY_SECONDS)
                else:
                    raise
            else:
                self._holdings.note_answer(mark)
                return result

    def _call_once(self, method: str, request: Message, options: flight.FlightCallOptions) -> Message:
        with flight_errors(self.url):
            (result,) = self._client.do_action((method, encode(request)), options)
        return dict(json.loads(result.body.to_pybytes()))

    def _open(self) -> None:
        opened = self._call_once("OpenSession", self._holdings.losses(), self._options(self._credentials))
        self._headers: _Headers = [*self._credentials, (b"transept-session", opened["session"].encode())]
        self._server_id: str = opened["serverId"]
        self._renewal_seconds: float | None = opened["leaseMillis"] / 4000 or None

    def _replace_session(self, refused: _Headers) -> None:
        """All the calls that the same session refused share one new one."""
        with self._reopening:
            if refused is not self._headers:
                return
            before = self._server_id
            self._open()
            reconnection = self._holdings.note_reconnection(server_restarted=self._server_id != before)
        self._on_reconnect(reconnection)

    def _options(self, headers: _Headers, timeout: float | None = None) -> flight.FlightCallOptions:
        refuse_in_function()
        if self.is_closed:
            raise TranseptError("FAILED_PRECONDITION", "This session is closed. Call connect() for a new one.")
        if self._process != os.getpid():
            raise TranseptError(
                "FAILED_PRECONDITION", "A session cannot cross a fork. Start processes with the spawn method instead."
            )
        return flight.FlightCallOptions(headers=headers, timeout=timeout)

    def _batches(self, reader: flight.FlightStreamReader) -> Iterator[pa.RecordBatch]:
        try:
            with flight_errors(self.url, self._functions.cause_of):
                chunks = iter(reader)
                while (chunk := interruptibly(next, chunks, None)) is not None:
                    yield chunk.data
        finally:
            reader.cancel()

    def _keep(self) -> None:
        """Releases collected handles, a few at a time. Even an empty release renews the lease."""
        while not self.is_closed:
            handles = []
            with suppress(queue.Empty):
                handles.append(self._collected.get(timeout=self._renewal_seconds))
                self._closed.wait(_RELEASE_DELAY_SECONDS)
                while True:
                    handles.append(self._collected.get_nowait())
            self._holdings.release_handles(handles)
            # A failure is not reported here: the next real call fails for the same reason.
            with suppress(TranseptError):
                self.call("Release", {"handles": handles})


_default: Session | None = None
_choosing = threading.RLock()


def connect(
    url: str | None = None,
    token: str | None = None,
    *,
    tls_ca: FilePath | None = None,
    on_reconnect: Callable[[Reconnection], object] = warn,
    workers: int | None = None,
    max_memory: int | str | None = None,
    functions: str | os.PathLike[str] | None = None,
) -> Session:
    """Opens the session in which new tables are made from now on. Earlier tables stay in their own.

    Without an address it reads TRANSEPT_URL and TRANSEPT_TOKEN, or else starts an embedded server, for which the
    last three keywords are. `functions` is its folder of function modules. For grpc+tls, `tls_ca` is a PEM file of
    certificates to trust, by default TRANSEPT_TLS_CA. `on_reconnect` is called when a new session replaces one that
    ended.
    """
    global _default
    if url is None and (url := os.environ.get("TRANSEPT_URL")):
        token = token or os.environ.get("TRANSEPT_TOKEN")
    if url and (workers, max_memory, functions) != (None, None, None):
        raise invalid(f"workers, max_memory and functions are for an embedded server. Give {url} its own as flags.")
    if not url and tls_ca is not None:
        raise invalid("tls_ca is for a remote server. Give its grpc+tls:// address.")
    with _choosing:
        if url:
            _default = Session(url, token, tls_ca=tls_ca, on_reconnect=on_reconnect)
        else:
            server = EmbeddedServer({"--workers": workers, "--max-memory": max_memory, "--functions": functions})
            _default = Session(server.url, server.token, server)
        return _default


def make_default(session: Session) -> Session:
    global _default
    with _choosing:
        _default = session
    return session


def default_session() -> Session:
    with _choosing:
        return connect() if _default is None or _default.is_closed else _default
