"""The definitions of columns, and columns of data for `new_table`."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any

from transept import dtypes
from transept._core import missing
from transept._core.arguments import member_name
from transept._core.errors import conversion_errors, invalid
from transept.dtypes import DType

missing.declare(globals())


class ColumnType(Enum):
    NORMAL = "Normal"
    PARTITIONING = "Partitioning"
    """Its values are the keys of `key=value` directories."""


@dataclass(frozen=True)
class ColumnDefinition:
    name: str
    data_type: DType
    component_type: DType | None = None
    column_type: ColumnType = ColumnType.NORMAL


def col_def(
    name: str, data_type: DType, component_type: DType | None = None, column_type: ColumnType = ColumnType.NORMAL
) -> ColumnDefinition:
    """A column's definition. An array's `component_type` follows from its type."""
    member_name(ColumnType, column_type)
    if component_type not in (None, dtypes._require(data_type).component_type):
        raise invalid(f"The column {name!r} is of type {data_type}, which is no array of {component_type}.")
    return ColumnDefinition(name, data_type, data_type.component_type, column_type)


class InputColumn:
    """A column's definition and its data, in which `None` and the type's NULL constant both mean null."""

    def __init__(
        self,
        name: str,
        data_type: DType,
        component_type: DType | None = None,
        column_type: ColumnType = ColumnType.NORMAL,
        input_data: Iterable[Any] | None = None,
    ) -> None:
        self._definition = col_def(name, data_type, component_type, column_type)
        with conversion_errors(f"The data of the {data_type} column {name!r}"):
            self._data = dtypes._column(data_type, [] if input_data is None else input_data)


def bool_col(name: str, data: Iterable[Any]) -> InputColumn:
    return InputColumn(name, dtypes.bool_, input_data=data)


def byte_col(name: str, data: Iterable[Any]) -> InputColumn:
    return InputColumn(name, dtypes.byte, input_data=data)


def char_col(name: str, data: Iterable[Any]) -> InputColumn:
    """One-character strings, from a string or from code points."""
    return InputColumn(name, dtypes.char, input_data=data)


def short_col(name: str, data: Iterable[Any]) -> InputColumn:
    return InputColumn(name, dtypes.short, input_data=data)


def int_col(name: str, data: Iterable[Any]) -> InputColumn:
    return InputColumn(name, dtypes.int32, input_data=data)


def long_col(name: str, data: Iterable[Any]) -> InputColumn:
    return InputColumn(name, dtypes.long, input_data=data)


def float_col(name: str, data: Iterable[Any]) -> InputColumn:
    return InputColumn(name, dtypes.float32, input_data=data)


def double_col(name: str, data: Iterable[Any]) -> InputColumn:
    return InputColumn(name, dtypes.double, input_data=data)


def string_col(name: str, data: Iterable[Any]) -> InputColumn:
    return InputColumn(name, dtypes.string, input_data=data)


def datetime_col(name: str, data: Iterable[Any]) -> InputColumn:
    """Instants, from whatever `time.to_j_instant` takes."""
    return InputColumn(name, dtypes.Instant, input_data=data)
