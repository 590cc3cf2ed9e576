"""What a Ray worker does: it hands a task and its tables to a server of its own, and takes back the outputs."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from subprocess import TimeoutExpired

import pyarrow as pa
from ray import cloudpickle

from transept._core.connection.embedded import EmbeddedServer
from transept._core.errors import TranseptError
from transept._core.session import Message, Session

_MOST_EXIT_SECONDS = 2


@dataclass(frozen=True)
class NodeSettings:
    cpus: int
    max_memory: int | str | None


class ServerLost(Exception):
    """A worker's server ended in mid-task. That says nothing against the task, so Ray retries it."""


# A server lasts as long as its worker, so that only the first task waits for it to start.
_servers: dict[NodeSettings, EmbeddedServer] = {}


def _server_for(settings: NodeSettings) -> EmbeddedServer:
    if settings not in _servers:
        _servers[settings] = EmbeddedServer({"--workers": settings.cpus, "--max-memory": settings.max_memory})
    return _servers[settings]


def download(session: Session, handle: str) -> pa.Buffer:
    """A held table as Arrow IPC, which Ray's object store shares without a copy."""
    reader = session.read({"steps": [{"held": {}, "handle": handle}]})
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, reader.schema) as writer:
        for batch in reader:
            writer.write_batch(batch)
    return sink.getvalue()


def table_of(ipc: pa.Buffer) -> pa.Table:
    return pa.ipc.open_stream(ipc).read_all()


def _upload_inputs(session: Session, inputs: Iterator[pa.Buffer]) -> Iterator[str]:
    """A shuffle has many small pieces, so those that Arrow describes alike go in one upload."""
    for at, (_, alike) in enumerate(itertools.groupby(map(table_of, inputs), lambda table: table.schema)):
        session.upload(f"input-{at}", pa.concat_tables(alike))
        yield f"input-{at}"


def run_task(order: Message, settings: NodeSettings, *objects: pa.Buffer | bytes) -> object:
    """Gives the RunTaskResponse, and then any outputs. `objects` are the order's tables, functions and inputs."""
    server = _server_for(settings)
    given = iter(objects)
    try:
        with Session(server.url, server.token) as session:
            for handle in order["tables"]:
                session.upload(handle, table_of(next(given)))
            functions = [cloudpickle.loads(next(given)) for _ in order["functions"]]
            for function in functions:
                session._functions.serve(function)
            outputs = [f"output-{at}" for at in range(order["outputs"])]
            request = {"task": order["task"], "inputs": list(_upload_inputs(session, given)), "outputs": outputs}
            response = session.call("RunTask", request)
            return (response, *(download(session, handle) for handle in outputs)) if outputs else response
    except TranseptError as failure:
        if not _has_ended(server, failure):
            raise
        del _servers[settings]
        raise ServerLost(f"A node's server ended with the status {server.process.returncode}.") from failure


def _has_ended(server: EmbeddedServer, failure: TranseptError) -> bool:
    """A connection breaks a moment before its process can be seen to have gone."""
    if failure.code == "UNAVAILABLE":
        with suppress(TimeoutExpired):
            server.process.wait(_MOST_EXIT_SECONDS)
    return server.process.poll() is not None
