"""Between Arrow's columns and Python's or NumPy's values."""

import base64
import datetime as dt
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from types import NoneType
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from transept import constants
from transept._core import times
from transept._core.errors import CONVERSION_ERRORS, conversion_errors, invalid
from transept._core.session import Message

_SENTINELS = {
    pa.int8(): int(constants.NULL_BYTE),
    pa.int16(): int(constants.NULL_SHORT),
    pa.int32(): int(constants.NULL_INT),
    pa.int64(): int(constants.NULL_LONG),
    pa.float32(): float(constants.NULL_FLOAT),
    pa.float64(): float(constants.NULL_DOUBLE),
}
_PLAIN_CLASSES = {NoneType, bool, int, float, str}
# In this order, since a datetime is a date too.
_TIME_CLASSES: dict[type, type[times.TimeValue]] = {
    dt.datetime: times.Instant,
    np.datetime64: times.Instant,
    dt.date: times.LocalDate,
    dt.time: times.LocalTime,
    dt.timedelta: times.Duration,
    np.timedelta64: times.Duration,
}


class TypedArray(Sequence[Any]):
    """A sequence that knows the type of its items, even when it has none."""

    def __init__(self, array: pa.Array) -> None:
        self.arrow = array
        self._items = python_values(array)

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType) and not pa.types.is_map(kind)


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def decoded(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One piece, without a dictionary."""
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if not isinstance(array, pa.ChunkedArray):
        return array
    return array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()


def _without_sentinels(array: pa.Array) -> pa.Array:
    if array.type not in _SENTINELS:
        return array
    is_null = pc.equal(array, pa.scalar(_SENTINELS[array.type], array.type))
    return pc.if_else(is_null, pa.scalar(None, array.type), array) if is_null.true_count else array


def _is_missing(value: object) -> bool:
    return value is np.ma.masked or times.is_missing_time(value)


def _time_class_of(value: object) -> type[times.TimeValue] | None:
    if isinstance(value, times.TimeValue):
        return type(value)
    return next((ours for theirs, ours in _TIME_CLASSES.items() if isinstance(value, theirs)), None)


def _times_array(values: Iterable[object], kind: type[times.TimeValue]) -> pa.Array:
    converted = [kind.of(value) for value in values]
    # A column has one zone, which is that of its first value.
    zone = next((each.zone for each in converted if isinstance(each, times.ZonedDateTime)), None)
    arrow_type = pa.timestamp("ns", zone) if zone else kind.arrow_type
    return pa.array([each and each.stored for each in converted], arrow_type)


def _lists_array(values: Sequence[Any], item_type: pa.DataType | None) -> pa.Array:
    present = [value for value in values if value is not None]
    if any(isinstance(value, str) for value in present):
        raise TypeError("a string is not an array. Put it in a list.")
    pieces = [np.frombuffer(value, np.int8) if isinstance(value, bytes) else value for value in present]
    if item_type is None and pieces and isinstance(pieces[0], TypedArray | np.ndarray):
        item_type = arrow_array(pieces[0]).type
    items = arrow_array([item for piece in pieces for item in piece], item_type)
    offsets = np.cumsum([0, *(0 if value is None else len(value) for value in values)])
    return pa.ListArray.from_arrays(offsets, items, mask=pa.array([value is None for value in values], pa.bool_()))


def _exact(values: Any, kind: pa.DataType | None) -> pa.Array:
    if kind is None:
        return pa.array(values)
    if pa.types.is_floating(kind) and not isinstance(values, np.ndarray):
        with suppress(pa.ArrowInvalid):
            return pa.array(values, kind)
        # pyarrow refuses an integer that a float only comes near.
        return pa.array([float(each) if type(each) is int else each for each in values], kind)
    if pa.types.is_integer(kind):
        # pyarrow would cut a fraction off in silence.
        found = pa.array(values, pa.uint64() if kind == pa.uint64() else None)
        if not (pa.types.is_null(found.type) or pa.types.is_boolean(found.type) or is_number(found.type)):
            raise TypeError(f"a {found.type} is not a number.")
        return found.cast(kind)
    if kind == pa.string() and type(values) is list and bytes in map(type, values):
        raise TypeError("bytes are not text. Decode them.")
    if pa.types.is_floating(kind):
        return pa.array(values).cast(kind, safe=False)
    return pa.array(values, kind)


def arrow_array(values: Any, kind: pa.DataType | None = None) -> pa.Array:
    """Values as a column of this type, or else of their own. `None` and the type's NULL constant are null."""
    if isinstance(values, TypedArray | pa.Array | pa.ChunkedArray):
        array = values.arrow if isinstance(values, TypedArray) else decoded(values)
        return array if kind is None else array.cast(kind)
    if hasattr(getattr(values, "array", values), "__arrow_array__"):
        # One of pandas' own types, which have their own nulls.
        array = decoded(pa.array(values))
        is_text = kind is None and pa.types.is_large_string(array.type) and array.nbytes < 2**31
        return arrow_array(array, pa.string() if is_text else kind)
    if isinstance(getattr(values, "dtype", None), np.dtype):
        values = np.asanyarray(values)
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "biuf":
        return _without_sentinels(_exact(values, kind))
    if isinstance(values, np.ndarray) and values.dtype.kind == "M" and kind in (None, times.Instant.arrow_type):
        coarse = np.datetime_data(values.dtype)[0] not in ("s", "ms", "us", "ns")
        return pa.array(values.astype("M8[s]") if coarse else values).cast(times.Instant.arrow_type)
    # Looking at each value in Python is slow, and plain values do not need it.
    if kind in _SENTINELS and type(values) is list:
        with suppress(*CONVERSION_ERRORS):
            return _without_sentinels(_exact(values, kind))
    is_plain = type(values) is list and _PLAIN_CLASSES.issuperset(map(type, values))
    values = values if is_plain else [None if _is_missing(value) else value for value in values]
    first = next((value for value in values if value is not None), None)
    if is_list(kind) if kind is not None else isinstance(first, list | tuple | np.ndarray | TypedArray):
        return _lists_array(values, kind.value_type if kind is not None else None)
    time_class = times.time_class(kind) if kind is not None else _time_class_of(first)
    if time_class is not None or isinstance(first, times.TimeZone):
        array = _times_array(values, time_class or times.TimeZone)
        return array if kind is None else array.cast(kind)
    return _without_sentinels(_exact(values, kind))


def python_values(column: pa.Array | pa.ChunkedArray) -> list[Any]:
    """A column's values, with None for null and the client's own values for times."""
    array = decoded(column)
    if times.time_class(array.type) is not None:
        return times.times_from_arrow(array)
    if (is_list(array.type) and not pa.types.is_primitive(array.type.value_type)) or _holds_times(array.type):
        return [python_values(cell.values) if cell.is_valid else None for cell in array]
    is_plain = pa.types.is_integer(array.type) or pa.types.is_floating(array.type)
    values: list[Any] = array.to_numpy().tolist() if is_plain and array.null_count == 0 else array.to_pylist()
    return values


def _holds_times(kind: pa.DataType) -> bool:
    return is_list(kind) and times.time_class(kind.value_type) is not None


def numpy_array(column: pa.Array | pa.ChunkedArray) -> npt.NDArray[Any]:
    """A column's values. Null is the type's NULL constant or NaT, and otherwise None in an array of objects."""
    array = decoded(column)
    kind = array.type
    if kind in _SENTINELS and array.null_count:
        array = array.fill_null(pa.scalar(_SENTINELS[kind], kind))
    if (pa.types.is_integer(kind) and array.null_count) or pa.types.is_time(kind) or pa.types.is_interval(kind):
        return np.fromiter(python_values(array), object, len(array))
    if is_list(kind):
        return np.fromiter((numpy_array(cell.values) if cell.is_valid else None for cell in array), object, len(array))
    values: npt.NDArray[Any] = array.to_numpy(zero_copy_only=False, writable=True)
    return values


def ipc_text(table: pa.Table) -> str:
    """An Arrow IPC stream, as JSON holds bytes."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return base64.b64encode(sink.getvalue()).decode()


def value_message(value: object) -> Message:
    """One value for a plan. An int has the type that it would have as a literal."""
    if value is None:
        return {}
    if isinstance(value, constants._NullInt | constants._NullFloat):
        kind = next((kind for kind, sentinel in _SENTINELS.items() if sentinel == value), pa.string())
        return {"arrow": ipc_text(pa.table({"value": pa.nulls(1, kind)}))}
    if isinstance(value, bool):
        return {"bool": value}
    if isinstance(value, str):
        return {"string": str(value)}
    if isinstance(value, float):
        special = "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
        return {"float64": float(value) if math.isfinite(value) else special}
    if isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise invalid(f"{value} does not fit in 64 bits. Give a smaller value, or a float.")
        return {"int32": int(value)} if abs(value) < 2**31 else {"int64": str(int(value))}
    with conversion_errors(f"A value of type {type(value).__name__}"):
        return {"arrow": ipc_text(pa.table({"value": arrow_array([value])}))}
