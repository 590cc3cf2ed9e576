"""What type hints say: a result's type, the types that a parameter takes, and the form in which its values arrive."""

import datetime as dt
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NewType, Union, get_args, get_origin

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from transept import dtypes, time
from transept._core import times
from transept._core.cells import is_list, numpy_array, python_values
from transept._core.definitions import type_name

_PLAIN_TYPES: dict[object, pa.DataType] = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    str: pa.string(),
    np.str_: pa.string(),
    **dict.fromkeys([bytes, bytearray], pa.list_(pa.int8())),
    **{kind: pa.from_numpy_dtype(kind) for kind in (np.bool_, np.float32, np.float64)},
    **{np.dtype(code).type: pa.from_numpy_dtype(np.dtype(code)) for code in "bhilqBHILQ"},
    **{kind: kind.arrow_type for kind in (times.Instant, times.LocalDate, times.LocalTime, times.Duration)},
}


@dataclass(frozen=True)
class _TimeHint:
    arrow_type: pa.DataType
    convert: Callable[[object], object]
    missing: object = None


def _time_hint(hint: object) -> _TimeHint | None:
    instant, duration = times.Instant.arrow_type, times.Duration.arrow_type
    hints: dict[object, _TimeHint] = {
        dt.datetime: _TimeHint(instant, time.to_datetime),
        dt.date: _TimeHint(times.LocalDate.arrow_type, time.to_date),
        dt.time: _TimeHint(times.LocalTime.arrow_type, time.to_time),
        dt.timedelta: _TimeHint(duration, time.to_timedelta),
        np.datetime64: _TimeHint(instant, time.to_np_datetime64, np.datetime64("NaT", "ns")),
        np.timedelta64: _TimeHint(duration, time.to_np_timedelta64, np.timedelta64("NaT", "ns")),
    }
    # pandas is slow to load, and a hint can name it only where it is loaded already.
    if pandas := sys.modules.get("pandas"):
        hints[pandas.Timestamp] = _TimeHint(instant, time.to_pd_timestamp, pandas.NaT)
        hints[pandas.Timedelta] = _TimeHint(duration, time.to_pd_timedelta, pandas.NaT)
    return hints.get(hint) if isinstance(hint, type) else None


def _members(hint: object) -> list[Any]:
    """The alternatives of a hint, without the wrappers that say nothing of its values."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return [member for each in arguments for member in _members(each)]
    if origin is Literal:
        return list(dict.fromkeys(map(type, arguments)))
    if origin is Annotated:
        return _members(arguments[0])
    if isinstance(hint, NewType):
        return _members(hint.__supertype__)
    # The alias of a `type` statement.
    aliased = getattr(hint, "__value__", None) if origin is None else None
    return [hint] if aliased is None else _members(aliased)


def _container(member: object) -> type | None:
    """The class of a hint for several values."""
    origin = get_origin(member) or member
    origin = get_origin(getattr(origin, "__value__", None)) or origin
    is_several = isinstance(origin, type) and issubclass(origin, Sequence | np.ndarray)
    return origin if is_several and isinstance(origin, type) and not issubclass(origin, str) else None


def _item_hints(member: object) -> list[Any]:
    arguments = [each for each in get_args(member) if each is not ...]
    if _container(member) is np.ndarray and arguments:
        return list(get_args(arguments[-1]) if get_origin(arguments[-1]) is np.dtype else arguments[-1:])
    return arguments


def _arrow_type(member: object) -> pa.DataType | None:
    if isinstance(member, dtypes.DType):
        return member.arrow_type
    if isinstance(member, type) and member in _PLAIN_TYPES:
        return _PLAIN_TYPES[member]
    if _container(member) is not None:
        items = {result_type(each) for each in _item_hints(member)}
        item = pa.float64() if items == {pa.int64(), pa.float64()} else items.pop() if len(items) == 1 else None
        return None if item is None else pa.list_(item)
    time_hint = _time_hint(member)
    return time_hint.arrow_type if time_hint else None


def result_type(hint: object) -> pa.DataType | None:
    """A column's type, or None where the hint does not settle it."""
    members = [member for member in _members(hint) if member is not NoneType]
    return _arrow_type(members[0]) if len(members) == 1 else None


def parameter_types(hint: object) -> list[str]:
    """The server's names for the types that a parameter takes. With none, it takes anything."""
    names = []
    for member in _members(hint):
        kind = _arrow_type(member)
        if kind is not None:
            names += [type_name(kind), *["binary"] * (member in (bytes, bytearray))]
        elif _container(member) is not None:
            names.append("list")
        elif member is not NoneType:
            return []
    return names


def row_hint(hint: object) -> object:
    """What the hint of a batch says of each row: `NDArray[T]` says `T`."""
    if _container(hint) is None:
        return hint
    return next(iter(_item_hints(hint)), Any)


def masked_array(array: pa.Array) -> npt.NDArray[Any]:
    """Numbers and booleans with their nulls masked, which arithmetic keeps null. Other nulls are None or NaT."""
    if not (pa.types.is_integer(array.type) or pa.types.is_floating(array.type) or pa.types.is_boolean(array.type)):
        return numpy_array(array)
    if array.null_count == 0:
        values: npt.NDArray[Any] = array.to_numpy(zero_copy_only=False, writable=True)
        return values
    filler = pa.scalar(np.nan if pa.types.is_floating(array.type) else 0).cast(array.type)
    return np.ma.MaskedArray(masked_array(array.fill_null(filler)), masked_array(array.is_null()))


def _member_for(kind: pa.DataType, members: list[Any]) -> Any:
    """The alternative that a column was sent as."""
    exact = (each for each in members if _arrow_type(each) == kind)
    alike = (
        each
        for each in members
        if (is_list(kind) and _container(each)) or (pa.types.is_timestamp(kind) and _time_hint(each))
    )
    return next(exact, None) or next(alike, Any)


def argument_values(array: pa.Array, hint: object) -> Iterable[Any]:
    """A column's values as a parameter's hint asks for them."""
    members = _members(hint)
    member = _member_for(array.type, members)
    if time_hint := _time_hint(member):
        missing = None if NoneType in members else time_hint.missing
        return (missing if each is None else time_hint.convert(each) for each in python_values(array))
    if container := _container(member):
        return (_list_value(cell.values, container, row_hint(member)) if cell.is_valid else None for cell in array)
    is_number = pa.types.is_integer(array.type) or array.type in (pa.float32(), pa.float64())
    if isinstance(member, type) and issubclass(member, np.generic):
        is_whole = is_number and array.null_count == 0
        return masked_array(array) if is_whole else (each if each is None else member(each) for each in array.tolist())
    # A memoryview makes each number as it is needed, which is much faster than making a list of them.
    return (
        np.require(array.to_numpy(), requirements="A").data
        if is_number and not array.null_count
        else python_values(array)
    )


def _list_value(items: pa.Array, container: type, item_hint: object) -> object:
    if container is np.ndarray:
        return masked_array(items)
    if container in (bytes, bytearray):
        return container(numpy_array(items).data)
    return (tuple if container is tuple else list)(argument_values(items, item_hint))
