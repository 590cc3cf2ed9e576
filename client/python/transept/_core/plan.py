"""Plans: each table is a step, with the steps that it stands on."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pyarrow as pa

from transept._core import missing
from transept._core.errors import TranseptError, invalid
from transept._core.functions.host import Hosted
from transept._core.session import Message, Session, default_session


@dataclass(frozen=True)
class Description:
    schema: pa.Schema
    is_live: bool
    is_blink: bool
    failure: str
    partitioning: Message | None


class Node:
    """One step of a plan. Making one sends nothing."""

    def __init__(
        self, session: Session, step: Message, inputs: Sequence["Node"] = (), functions: Iterable[Hosted] = ()
    ) -> None:
        for node in inputs:
            node.require_session(session)
        self.session = session
        self.step = step
        self.inputs = tuple(inputs)
        # A live table goes on calling every function that it stands on.
        self.functions: frozenset[Hosted] = frozenset(functions).union(*(node.functions for node in inputs))
        self.handle = session.handle_for(self)
        self._is_closed = False

    def require_session(self, session: Session) -> None:
        if self.session is not session:
            raise invalid("These tables belong to different sessions. Publish one, and open it by name in the other.")

    def followed_by(self, step: Message, others: Iterable[object] = (), functions: Iterable[Hosted] = ()) -> "Node":
        """One more step, whose inputs are this one and then the other tables."""
        return Node(self.session, step, [self, *map(node_of, others)], functions)

    def plan(self) -> Message:
        """The plan that ends in this step."""
        if self._is_closed:
            raise TranseptError("FAILED_PRECONDITION", "This table has been closed. Make it again.")
        positions: dict[Node, int] = {}
        steps: list[Message] = []
        waiting = [self]
        while waiting:
            node = waiting[-1]
            if unplaced := [each for each in node.inputs if each not in positions]:
                waiting += reversed(unplaced)
            elif waiting.pop() not in positions:
                positions[node] = len(steps)
                steps.append({**node.step, "inputs": [positions[each] for each in node.inputs], "handle": node.handle})
        return {"steps": steps}

    def call(self, method: str, request: Message | None = None) -> Message:
        """Calls a method that takes this step's plan."""
        return self.session.call(method, {"plan": self.plan(), **(request or {})})

    def read(self) -> pa.RecordBatchReader:
        return self.session.read(self.plan())

    def describe(self) -> Description:
        """Always asks the server, since a name, a file or a live transpose may have gained other columns."""
        info = self.call("Describe")["info"]
        schema = pa.ipc.open_stream(base64.b64decode(info["schema"])).schema
        return Description(schema, info["live"], info["blink"], info["failure"], info.get("partitioning"))

    def checked(self) -> "Node":
        """Has the server check the step, and start it if it is live."""
        self.call("Describe")
        return self

    def held_by(self, method: str) -> tuple["Node", Message]:
        """Calls a method that keeps something of this step under a new handle."""
        held = Node(self.session, {"held": {}}, functions=self.functions)
        return held, self.call(method, {"handle": held.handle})

    def kept(self, name: str, *, publish: bool) -> "Node":
        self.call("Save", {"name": name, "publish": publish})
        self.session._holdings.note_kept(name, publish=publish)
        if not publish:
            self.session._functions.of_saved[name] = self.functions
        return named(self.session, name)

    def forget_origin(self) -> None:
        """From now on the step is only what the session holds for it."""
        self.step, self.inputs = {"held": {}}, ()

    def close(self) -> None:
        self._is_closed = True
        # A pure step can still be run for those that stand on it, but a live source must not start again as new.
        if not self.inputs:
            self.forget_origin()
        self.session.call("Release", {"handles": [self.handle]})


class Planned:
    """Whatever a plan gives: a table, a partitioned table or a proxy."""

    def __init__(self, node: Node) -> None:
        self._node = node

    def close(self) -> None:
        """Frees what the session holds for it now, rather than when it is collected."""
        self._node.close()

    if not TYPE_CHECKING:
        __getattr__ = missing.member


def node_of(table: object) -> Node:
    if isinstance(table, Planned):
        return table._node
    raise invalid(f"A table is needed here, and this is a {type(table).__name__}.")


def named(session: Session, name: str) -> Node:
    return Node(session, {"table": {"name": name}}, functions=session._functions.of_saved.get(name, ()))


def source(step: Message) -> Node:
    """A checked step with no inputs, in the default session."""
    return Node(default_session(), step).checked()


def uploaded(table: pa.Table, session: Session | None = None) -> Node:
    node = Node(session or default_session(), {"held": {}})
    node.session.upload(node.handle, table)
    return node
