"""Reading and writing CSV files on the server."""

import os
from collections.abc import Mapping

from transept._core.arguments import Names, texts
from transept._core.definitions import definition_message
from transept._core.plan import node_of, source
from transept._core.session import default_session
from transept._core.table import Table
from transept.constants import MAX_LONG
from transept.dtypes import DType


class _Detected(str):
    """A default that the caller did not give, and that the server may therefore work out from the file."""


_COMMA = _Detected(",")


def read(
    path: str | os.PathLike[str],
    header: Mapping[str, DType] | None = None,
    headless: bool = False,
    header_row: int = 0,
    skip_rows: int = 0,
    num_rows: int = MAX_LONG,
    ignore_empty_lines: bool = False,
    allow_missing_columns: bool = False,
    ignore_excess_columns: bool = False,
    delimiter: str = _COMMA,
    quote: str = '"',
    ignore_surrounding_spaces: bool = True,
    trim: bool = False,
) -> Table:
    """A CSV file. The types that `header` does not give, and the delimiter if none is given, are worked out."""
    options = {
        "header": definition_message(header),
        "headless": headless,
        "headerRow": header_row or None,
        "skipRows": skip_rows,
        "numRows": None if num_rows == MAX_LONG else num_rows,
        "ignoreEmptyLines": ignore_empty_lines,
        "allowMissingColumns": allow_missing_columns,
        "ignoreExcessColumns": ignore_excess_columns,
        "delimiter": None if delimiter is _COMMA else delimiter,
        "quote": quote,
        "ignoreSurroundingSpaces": ignore_surrounding_spaces,
        "trim": trim,
    }
    return Table(source({"readFile": {"path": default_session().path(path), "csv": options}}))


def write(table: Table, path: str | os.PathLike[str], cols: Names | None = ()) -> None:
    """Writes these columns, or all of them: whole or not at all."""
    node = node_of(table)
    content = {"plan": node.plan(), "format": "FILE_FORMAT_CSV", "cols": texts(cols)}
    node.session.call("WriteFile", {"content": content, "path": node.session.path(path)})
