"""Fetching a table's rows."""

from collections.abc import Iterator

import pyarrow as pa

from transept._core.arguments import Names, texts
from transept._core.errors import invalid
from transept._core.plan import Node


def with_columns(node: Node, cols: Names | None) -> Node:
    """Only these columns, or all of them."""
    names = texts(cols)
    if not names:
        return node
    require_columns(node.describe().schema, names)
    return node.followed_by({"view": {"formulas": names}})


def require_columns(schema: pa.Schema, names: list[str]) -> None:
    present = set(schema.names)
    if missing := [name for name in names if name not in present]:
        raise invalid(f"There is no column {missing[0]!r}. Choose from {', '.join(schema.names[:30])}.")


def chunks(reader: pa.RecordBatchReader, chunk_size: int) -> Iterator[pa.Table]:
    """The rows in tables of this size, but for the last."""
    if chunk_size < 1:
        raise invalid(f"The chunk size is {chunk_size}. Give 1 or more.")
    waiting = reader.schema.empty_table()
    for batch in reader:
        waiting = pa.concat_tables([waiting, pa.Table.from_batches([batch])])
        whole = waiting.num_rows - waiting.num_rows % chunk_size
        yield from (waiting.slice(start, chunk_size) for start in range(0, whole, chunk_size))
        waiting = waiting.slice(whole)
    if waiting.num_rows:
        yield waiting
