"""Tables, partitioned tables and the keyed transpose."""

from enum import Enum, auto
from typing import TypeVar

from transept._core import missing
from transept._core.aggregations import Aggregations, aggregated
from transept._core.arguments import Names, OneOrMany, list_of, member_name, texts
from transept._core.cells import value_message
from transept._core.definitions import TableDefinition
from transept._core.operations import NaturalJoinType, SortDirection
from transept._core.partitioned import PartitionedTable, PartitionedTableProxy
from transept._core.plan import node_of
from transept._core.table import InputTable, Table
from transept.agg import Aggregation

missing.declare(globals())

__all__ = [
    "InputTable",
    "NaturalJoinType",
    "NewColumnBehaviorType",
    "PartitionedTable",
    "PartitionedTableProxy",
    "SortDirection",
    "Table",
    "TableDefinition",
    "keyed_transpose",
]

_TableOrProxy = TypeVar("_TableOrProxy", bound=Aggregations)


class NewColumnBehaviorType(Enum):
    """What a live transpose does when a column key arrives that it has no column for."""

    FAIL = auto()
    IGNORE = auto()
    ADD = auto()


def keyed_transpose(
    table: _TableOrProxy,
    aggs: OneOrMany[Aggregation],
    row_by_cols: Names,
    col_by_cols: Names,
    initial_groups: Table | None = None,
    new_column_behavior: NewColumnBehaviorType = NewColumnBehaviorType.FAIL,
    *,
    fill: object = None,
    sort_columns: bool = False,
) -> _TableOrProxy:
    """A row for each row key and a column for each column key, with the aggregate of that pair's rows in each cell.

    The rows and columns of `initial_groups` come first, even without data. `fill` is the value of a cell that has no
    rows, and `sort_columns` orders the columns by their keys rather than as they are first seen.
    """
    listed = list_of(Aggregation, aggs)
    message = {
        "aggs": [each._message for each in listed],
        "rowByCols": texts(row_by_cols),
        "colByCols": texts(col_by_cols),
        "newColumnBehavior": member_name(NewColumnBehaviorType, new_column_behavior),
        "fill": None if fill is None else value_message(fill),
        "sortColumns": sort_columns,
    }
    transposed = aggregated(node_of(table), {"keyedTranspose": message}, listed, initial_groups)
    return table._at(transposed)
