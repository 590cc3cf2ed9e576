"""Table definitions, from Arrow's schemas and to the server's names for types."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, TypeAlias

import pyarrow as pa

from transept import dtypes
from transept._core.arguments import list_of
from transept._core.cells import is_list
from transept._core.errors import invalid
from transept._core.session import Message
from transept.column import ColumnDefinition, ColumnType, col_def

if TYPE_CHECKING:
    from transept._core.table import Table

PARTITIONING_METADATA = {b"transept:partitioning": b"true"}

DefinitionLike: TypeAlias = Mapping[str, dtypes.DType | ColumnDefinition] | Iterable[ColumnDefinition]


class TableDefinition(Mapping[str, ColumnDefinition]):
    """A table's columns by name, from a dict of name to type or from a list of column definitions."""

    def __init__(self, table_definition: DefinitionLike) -> None:
        if isinstance(table_definition, Mapping):
            columns = [
                each if isinstance(each, ColumnDefinition) else col_def(name, each)
                for name, each in table_definition.items()
            ]
        else:
            columns = list_of(ColumnDefinition, table_definition)
        self._columns = {column.name: column for column in columns}
        if len(self._columns) < len(columns):
            repeated = next(
                column.name
                for column in columns
                if self._columns[column.name] is not column or columns.count(column) > 1
            )
            raise invalid(f"The definition has two columns called {repeated!r}. Give each a name of its own.")

    def __getitem__(self, name: str) -> ColumnDefinition:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    @property
    def table(self) -> "Table":
        """A row for each column, as in `Table.meta_table`."""
        # A table has a definition, and a definition has a table.
        from transept.arrow import to_table

        return to_table(meta_rows(list(self.values())))

    def __repr__(self) -> str:
        return f"TableDefinition({ {name: column.data_type for name, column in self.items()} })"


def columns_of(schema: pa.Schema) -> list[ColumnDefinition]:
    def column_type(field: pa.Field) -> ColumnType:
        is_partitioning = PARTITIONING_METADATA.keys() <= (field.metadata or {}).keys()
        return ColumnType.PARTITIONING if is_partitioning else ColumnType.NORMAL

    return [col_def(field.name, dtypes._of_arrow(field.type), column_type=column_type(field)) for field in schema]


def meta_rows(columns: list[ColumnDefinition]) -> pa.Table:
    rows = {
        "Name": pa.array([each.name for each in columns], pa.string()),
        "DataType": pa.array([each.data_type.j_name for each in columns], pa.string()),
        "ColumnType": pa.array([each.column_type.value for each in columns], pa.string()),
        "IsPartitioning": pa.array([each.column_type is ColumnType.PARTITIONING for each in columns], pa.bool_()),
    }
    return pa.table(rows)


def type_name(kind: pa.DataType) -> str:
    """The type as the server's definitions spell it."""
    if pa.types.is_dictionary(kind):
        return type_name(kind.value_type)
    if is_list(kind):
        return f"list<{type_name(kind.value_type)}>"
    if pa.types.is_struct(kind):
        return f"struct<{','.join(f'{field.name}:{type_name(field.type)}' for field in kind)}>"
    if pa.types.is_timestamp(kind):
        return f"timestamp[{kind.unit},{kind.tz}]" if kind.tz else f"timestamp[{kind.unit}]"
    if pa.types.is_time(kind):
        return f"time[{kind.unit}]"
    if pa.types.is_floating(kind):
        return "float64" if kind == pa.float64() else "float32"
    if pa.types.is_date(kind):
        return "date"
    if pa.types.is_interval(kind):
        return "interval[monthDayNano]"
    if pa.types.is_fixed_size_binary(kind):
        return "binary"
    return str(kind).removeprefix("large_").removesuffix("_view")


def definition_message(definition: DefinitionLike | None) -> list[Message]:
    return [
        {
            "name": column.name,
            "type": type_name(column.data_type.arrow_type),
            "partitioning": column.column_type is ColumnType.PARTITIONING,
        }
        for column in TableDefinition([] if definition is None else definition).values()
    ]
