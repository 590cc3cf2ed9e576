"""Contexts that do nothing, for scripts written for Deephaven. Any thread can make tables at any time."""

from contextlib import ContextDecorator
from typing import Self

from transept._core.arguments import Names
from transept._core.table import Table


class ExecutionContext(ContextDecorator):
    update_graph = Table.update_graph

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass


def get_exec_ctx() -> ExecutionContext:
    return ExecutionContext()


def make_user_exec_ctx(freeze_vars: Names | None = None) -> ExecutionContext:
    """Each operation takes the values that its variables have when it is called, so nothing is frozen here."""
    return ExecutionContext()
