"""The left outer join."""

from typing import TypeVar

from transept._core import missing
from transept._core.arguments import Names
from transept._core.operations import Operations
from transept._core.plan import Planned, node_of

missing.declare(globals())

_TableOrProxy = TypeVar("_TableOrProxy", bound=Operations)


def left_outer_join(
    l_table: _TableOrProxy, r_table: Planned, on: Names | None = None, joins: Names | None = None
) -> _TableOrProxy:
    """As `Table.join`, with a row of nulls for each left row that matches nothing."""
    node_of(l_table)
    return l_table._join("join", r_table, on, joins, outer=True)
