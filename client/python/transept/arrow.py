"""To and from pyarrow. Every Arrow type goes in and comes back as it was."""

import os

import pyarrow as pa

from transept._core.arguments import Names, texts
from transept._core.errors import conversion_errors
from transept._core.plan import node_of, source, uploaded
from transept._core.reading import require_columns, with_columns
from transept._core.session import default_session
from transept._core.table import Table


def to_arrow(table: Table, cols: Names | None = None) -> pa.Table:
    """These columns, or all of them. A live table is read as of one tick."""
    return with_columns(node_of(table), cols).read().read_all()


def to_table(pa_table: pa.Table, cols: Names | None = None) -> Table:
    """Uploads a pyarrow table, or anything else that gives an Arrow stream."""
    with conversion_errors(f"A {type(pa_table).__name__}"):
        rows = pa_table if isinstance(pa_table, pa.Table) else pa.table(pa_table)
    names = texts(cols)
    require_columns(rows.schema, names)
    return Table(uploaded(rows.select(names) if names else rows))


def read_feather(path: str | os.PathLike[str]) -> Table:
    """An Arrow IPC file on the server."""
    return Table(source({"readFile": {"path": default_session().path(path)}}))
