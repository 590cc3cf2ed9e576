"""To and from pandas."""

from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from transept._core import times
from transept._core.arguments import Names, texts
from transept._core.cells import arrow_array, decoded, numpy_array
from transept._core.errors import conversion_errors, invalid
from transept._core.plan import uploaded
from transept._core.table import Table
from transept.arrow import to_arrow

_NULLABLE = {
    **{pa.type_for_alias(f"int{bits}"): f"Int{bits}" for bits in (8, 16, 32, 64)},
    **{pa.type_for_alias(f"uint{bits}"): f"UInt{bits}" for bits in (8, 16, 32, 64)},
    pa.float32(): "Float32",
    pa.float64(): "Float64",
    pa.bool_(): "boolean",
}
_STRINGS = (pa.string(), pa.large_string(), pa.string_view())


def _series(column: pa.ChunkedArray, backend: str | None, conv_null: bool) -> pd.Series:
    if backend == "pyarrow":
        return pd.Series(pd.arrays.ArrowExtensionArray(column))
    array = decoded(column)
    if array.type in _NULLABLE and conv_null:
        return pd.Series(pd.api.types.pandas_dtype(_NULLABLE[array.type]).__from_arrow__(array))
    if backend is None or (pa.types.is_time(array.type) and array.type.unit == "ns"):
        values = numpy_array(array)
        return pd.Series(values, dtype=None if array.type in _STRINGS else values.dtype)
    if array.type in _STRINGS:
        return pd.Series(pd.StringDtype().__from_arrow__(array.cast(pa.large_string())))
    return array.to_pandas()


def to_pandas(
    table: Table,
    cols: Names | None = None,
    dtype_backend: Literal["numpy_nullable", "pyarrow"] | None = "numpy_nullable",
    conv_null: bool = True,
) -> pd.DataFrame:
    """A copy of these columns, or of all of them.

    With no back end and `conv_null` off, the columns are plain NumPy, and a null number is its type's NULL constant.
    """
    if dtype_backend not in ("numpy_nullable", "pyarrow", None):
        raise invalid(f"{dtype_backend!r} is not a back end. Choose 'numpy_nullable', 'pyarrow' or None.")
    if dtype_backend is not None and not conv_null:
        raise invalid(f"The back end {dtype_backend!r} always converts nulls. For conv_null=False, give None.")
    rows = to_arrow(table, cols)
    series = {at: _series(column, dtype_backend, conv_null) for at, column in enumerate(rows.columns)}
    frame = pd.DataFrame(series, index=pd.RangeIndex(rows.num_rows), copy=False)
    frame.columns = rows.column_names
    return frame


def _column(series: pd.Series, infer_objects: bool) -> pa.Array:
    if series.dtype == object:
        present = series.dropna()
        is_text = all(isinstance(value, str) for value in present)
        if not infer_objects and not is_text:
            raise TypeError("it holds objects, for which there is no type. Leave infer_objects on, or give it a dtype.")
        return arrow_array(series.where(series.notna(), None).to_numpy(), pa.string() if is_text else None)
    if isinstance(series.dtype, np.dtype):
        return arrow_array(series.to_numpy())
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        return decoded(pa.array(series)).cast(times.Instant.arrow_type)
    return decoded(pa.array(series)) if isinstance(series.dtype, pd.CategoricalDtype) else arrow_array(series)


def to_table(df: pd.DataFrame, cols: Names | None = None, infer_objects: bool = True) -> Table:
    """Uploads these columns, or all of them, without the index. A time without a zone is read as UTC."""
    if not isinstance(df, pd.DataFrame):
        raise invalid(f"A DataFrame is needed here, and this is a {type(df).__name__}.")
    named = {str(name): series for name, series in df.items()}
    if len(named) < df.shape[1]:
        raise invalid(f"Two of the columns {list(df.columns)} have the same name. Give each a name of its own.")
    columns = {}
    for name in texts(cols) or named:
        if name not in named:
            raise invalid(f"There is no column {name!r}. Choose from {', '.join(named)}.")
        with conversion_errors(f"The column {name!r}"):
            columns[name] = _column(named[name], infer_objects)
    return Table(uploaded(pa.table(columns)))
