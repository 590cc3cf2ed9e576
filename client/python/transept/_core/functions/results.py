"""From what a function returned to a column."""

import reprlib
from typing import Any

import numpy as np
import pyarrow as pa

from transept import constants
from transept._core.cells import arrow_array
from transept._core.definitions import type_name
from transept._core.errors import CONVERSION_ERRORS, TranseptError
from transept._core.functions.host import RowFailure

_REFUSALS = (*CONVERSION_ERRORS, TranseptError)


def _without_constants(values: list[Any]) -> list[Any]:
    """With no declared type to go by, each type's NULL constant is null."""
    kinds = {constants._NullInt, constants._NullFloat}
    return values if kinds.isdisjoint(map(type, values)) else [None if type(each) in kinds else each for each in values]


def _first_misfit(values: list[Any], kind: pa.DataType | None) -> int:
    """The row at which the values stop making a column."""
    fitting, failing = 0, len(values)
    while failing - fitting > 1:
        middle = (fitting + failing) // 2
        try:
            arrow_array(values[:middle], kind)
            fitting = middle
        except _REFUSALS:
            failing = middle
    return fitting


def column_of_rows(values: list[Any], kind: pa.DataType | None) -> pa.Array:
    values = _without_constants(values) if kind is None else values
    try:
        return arrow_array(values, kind)
    except _REFUSALS:
        row = _first_misfit(values, kind)
    returned = f"it returned {reprlib.repr(values[row])} ({type(values[row]).__name__})"
    if kind is not None:
        raise RowFailure(TypeError(f"{returned}, which is no {type_name(kind)} as its hint says."), row)
    advice = "Return numbers, text, times or lists of one kind, and give a type hint or a cast."
    raise RowFailure(TypeError(f"{returned}, which does not fit in a column with the others. {advice}"), row)


def column_of_batch(returned: Any, rows: int, kind: pa.DataType | None) -> pa.Array:
    if isinstance(returned, tuple) and returned and all(isinstance(each, np.ndarray) for each in returned):
        # Several return values become a list in each row.
        returned = np.ma.stack(returned, axis=1).tolist()
    is_sized = hasattr(returned, "__len__") and not isinstance(returned, str) and getattr(returned, "ndim", 1) > 0
    if not is_sized or len(returned) != rows:
        size = f"{len(returned)} values" if is_sized else f"one {type(returned).__name__}"
        raise TypeError(f"it returned {size} for {rows} rows. Return an array with a value for each row.")
    try:
        return arrow_array(returned, kind)
    except _REFUSALS:
        return column_of_rows(returned.tolist() if hasattr(returned, "tolist") else list(returned), kind)
