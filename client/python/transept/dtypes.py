"""The types of columns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from transept._core import missing, times
from transept._core.cells import TypedArray, arrow_array, is_list
from transept._core.errors import conversion_errors, invalid
from transept.constants import NULL_CHAR

missing.declare(globals())


@dataclass(frozen=True)
class DType:
    """A column's type. `j_name` is what `meta_table` calls it, and two types of one name are equal."""

    j_name: str
    arrow_type: pa.DataType = field(compare=False)
    np_type: type = field(default=np.object_, compare=False)
    component_type: "DType | None" = field(default=None, compare=False)

    def __repr__(self) -> str:
        return self.j_name


def _array_of(item: DType) -> DType:
    return DType(f"{item.j_name}[]", pa.list_(item.arrow_type), component_type=item)


bool_ = DType("java.lang.Boolean", pa.bool_(), np.bool_)
byte = int8 = DType("byte", pa.int8(), np.int8)
short = int16 = DType("short", pa.int16(), np.int16)
int32 = DType("int", pa.int32(), np.int32)
long = int64 = DType("long", pa.int64(), np.int64)
single = float32 = DType("float", pa.float32(), np.float32)
double = float64 = DType("double", pa.float64(), np.float64)
string = DType("java.lang.String", pa.string(), np.str_)
char = DType("char", pa.string(), np.uint16)
Instant = DType("java.time.Instant", times.Instant.arrow_type, np.datetime64)
ZonedDateTime = DType("java.time.ZonedDateTime", times.ZonedDateTime.arrow_type)
LocalDate = DType("java.time.LocalDate", times.LocalDate.arrow_type)
LocalTime = DType("java.time.LocalTime", times.LocalTime.arrow_type)
Duration = DType("java.time.Duration", times.Duration.arrow_type, np.timedelta64)
Period = DType("java.time.Period", times.Period.arrow_type)
TimeZone = DType("java.time.ZoneId", pa.string())

bool_array = _array_of(bool_)
byte_array = int8_array = _array_of(int8)
short_array = int16_array = _array_of(int16)
char_array = _array_of(char)
int32_array = _array_of(int32)
long_array = int64_array = _array_of(int64)
single_array = float32_array = _array_of(float32)
double_array = float64_array = _array_of(float64)
string_array = _array_of(string)
instant_array = _array_of(Instant)

_PLAIN = {each.arrow_type: each for each in (bool_, int8, int16, int32, int64, float32, float64, string)}


def array(dtype: DType, seq: Iterable[Any] | None, remap: Callable[[Any], Any] | None = None) -> Sequence[Any] | None:
    """An array of this type, to be a cell or a variable in a query string. `remap` is applied to each item first."""
    if seq is None:
        return None
    with conversion_errors(f"The items of an array of {dtype}"):
        return TypedArray(_column(dtype, seq if remap is None else map(remap, seq)))


def from_np_dtype(np_dtype: npt.DTypeLike) -> DType:
    """The type that holds the values of a NumPy type, or of one of pandas' own."""
    kind = getattr(np_dtype, "numpy_dtype", np_dtype)
    if str(kind) in ("str", "string"):
        return string
    with conversion_errors(f"The type {np_dtype!r}"):
        letter = kind.kind if isinstance(getattr(kind, "kind", None), str) else np.dtype(kind).kind  # type: ignore[union-attr]
        special = {"U": string, "S": string, "M": Instant, "m": Duration}
        return special.get(letter) or _of_arrow(pa.from_numpy_dtype(kind))


def _of_arrow(kind: pa.DataType) -> DType:
    if pa.types.is_dictionary(kind):
        return _of_arrow(kind.value_type)
    if is_list(kind):
        return _array_of(_of_arrow(kind.value_type))
    if kind in (pa.large_string(), pa.string_view()):
        return string
    time_class = times.time_class(kind)
    if time_class is not None and getattr(kind, "tz", "") is not None:
        named: DType = globals()[time_class.__name__]
        return DType(named.j_name, kind, named.np_type)
    return _PLAIN.get(kind) or DType(str(kind), kind)


def _character(value: object) -> str | None:
    if isinstance(value, int | np.integer):
        return None if value == NULL_CHAR else chr(value)
    if value is None or (isinstance(value, str) and len(value) == 1):
        return value
    raise ValueError(f"{value!r} is not one character.")


def _column(dtype: DType, values: Iterable[Any]) -> pa.Array:
    _require(dtype)
    if dtype == char:
        values = [_character(value) for value in values]
    elif dtype == char_array:
        values = [None if cell is None else [_character(value) for value in cell] for cell in values]
    elif dtype == bool_ and not isinstance(values, str | np.ndarray):
        values = [bool(value) if type(value) is int and value in (0, 1) else value for value in values]
    elif dtype == TimeZone:
        values = [times.TimeZone.of(value) for value in values]
    elif dtype is ZonedDateTime:
        zoned = [times.ZonedDateTime.of(value) for value in values]
        return arrow_array(zoned, None if any(zoned) else dtype.arrow_type)
    elif isinstance(values, str):
        raise TypeError("a string is not a sequence of values. Put it in a list.")
    return arrow_array(values, dtype.arrow_type)


def _require(dtype: object) -> DType:
    if isinstance(dtype, DType):
        return dtype
    raise invalid(f"{dtype!r} is not a type. Give one from transept.dtypes, such as dtypes.int64.")
