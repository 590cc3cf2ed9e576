"""Making tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa

from transept._core import missing, times
from transept._core.arguments import Names, OneOrMany, list_of, texts, to_list
from transept._core.cells import arrow_array, value_message
from transept._core.definitions import PARTITIONING_METADATA, DefinitionLike, definition_message
from transept._core.errors import TranseptError, conversion_errors, invalid
from transept._core.partitioned import PartitionedTable, combined
from transept._core.plan import Node, named, node_of, source, uploaded
from transept._core.session import default_session
from transept._core.table import InputTable, Table
from transept.column import ColumnType, InputColumn

missing.declare(globals())


def empty_table(size: int) -> Table:
    """A table with rows and no columns."""
    return Table(source({"emptyTable": {"size": size}}))


def new_table(cols: OneOrMany[InputColumn] | Mapping[str, Iterable[Any]]) -> Table:
    """A table of input columns, or of a dict of name to values, in which an int is a long and a float a double."""
    fields, arrays = [], []
    if isinstance(cols, Mapping):
        for name, values in cols.items():
            with conversion_errors(f"The values of the column {name!r}"):
                arrays.append(arrow_array([values] if isinstance(values, str) else values))
                fields.append(pa.field(name, arrays[-1].type))
    else:
        for column in list_of(InputColumn, cols):
            is_partitioning = column._definition.column_type is ColumnType.PARTITIONING
            metadata = PARTITIONING_METADATA if is_partitioning else None
            arrays.append(column._data)
            fields.append(pa.field(column._definition.name, column._data.type, metadata=metadata))
    seen = set()
    for field, array in zip(fields, arrays, strict=True):
        if len(array) != len(arrays[0]):
            sizes = f"{field.name!r} has {len(array)} values, and {fields[0].name!r} has {len(arrays[0])}"
            raise invalid(f"The column {sizes}. Give every column the same number.")
        if field.name in seen:
            raise invalid(f"Two columns are called {field.name!r}. Give each a name of its own.")
        seen.add(field.name)
    return Table(uploaded(pa.Table.from_arrays(arrays, schema=pa.schema(fields))))


def time_table(period: object, start_time: object = None, blink_table: bool = False) -> Table:
    """A live table with one column, Timestamp, that gains a row each period: `"PT1S"`, nanoseconds or a timedelta."""
    length, start = times.Duration.of(period), times.Instant.of(start_time)
    message = {
        "period": value_message(length and length.nanos),
        "startTime": value_message(start and start.nanos),
        "blinkTable": blink_table,
    }
    return Table(source({"timeTable": message}))


def input_table(
    col_defs: DefinitionLike | None = None, init_table: Table | None = None, key_cols: Names | None = None
) -> InputTable:
    """A live table that clients change, with the columns of a definition or the columns and rows of a table.

    With keys, an added row replaces the one that has its key, and rows can be deleted. Without, it only appends.
    """
    step = {"inputTable": {"colDefs": definition_message(col_defs), "keyCols": texts(key_cols)}}
    node = source(step) if init_table is None else node_of(init_table).followed_by(step).checked()
    node.forget_origin()
    return InputTable(node)


def ring_table(parent: Table, capacity: int, initialize: bool = True) -> Table:
    """The latest rows that a table added. With `initialize`, those that it already has count as added."""
    return Table(combined({"ring": {"capacity": capacity, "initialize": initialize}}, [parent]))


def merge(tables: OneOrMany[Table | None]) -> Table:
    """The tables end to end. A None among them is passed over."""
    listed: list[Table | None] = to_list(tables)
    return Table(combined({"merge": {}}, [table for table in listed if table is not None]))


def merge_sorted(tables: OneOrMany[Table], order_by: str) -> Table:
    """The rows of all the tables, in the order of a column."""
    return merge(tables).sort(order_by)


def open_table(name: str) -> Any:
    """The table that this session saved under a name, or else the published one.

    It is a Table, an InputTable or a PartitionedTable, as it was when it was given the name.
    """
    node = named(default_session(), name)
    description = node.describe()
    if description.partitioning is not None:
        return PartitionedTable(node)
    return InputTable(node) if description.is_live and _takes_rows(node) else Table(node)


def _takes_rows(node: Node) -> bool:
    try:
        node.session.call("DescribeInput", {"table": node.plan()})
    except TranseptError as refusal:
        if refusal.code not in ("INVALID_ARGUMENT", "FAILED_PRECONDITION"):
            raise
        return False
    return True
