"""To and from NumPy, in which a null number is its type's NULL constant."""

from typing import Any

import numpy as np
import numpy.typing as npt

from transept import dtypes
from transept._core import missing
from transept._core.arguments import Names, texts
from transept._core.cells import numpy_array
from transept._core.errors import invalid
from transept._core.table import Table
from transept.arrow import to_arrow
from transept.table_factory import new_table

missing.declare(globals())


def to_numpy(table: Table, cols: Names | None = None) -> npt.NDArray[Any]:
    """A two-dimensional array of columns that share one type."""
    rows = to_arrow(table, cols)
    kinds = {dtypes._of_arrow(kind).j_name for kind in rows.schema.types}
    if len(kinds) > 1:
        raise invalid(f"The columns have several types ({', '.join(sorted(kinds))}). Choose or cast them to share one.")
    return np.stack([numpy_array(column) for column in rows.columns], axis=1) if kinds else np.empty((len(rows), 0))


def to_table(np_array: npt.NDArray[Any], cols: Names) -> Table:
    """A table with a named column for each of the array's. An array of one dimension is one column."""
    names, array = texts(cols), np.asarray(np_array)
    matrix = array.reshape(-1, 1) if array.ndim == 1 else array
    if matrix.ndim != 2 or not matrix.shape[1] == len(names) == len(set(names)):
        raise invalid(f"The array's shape is {array.shape}, and the names are {names}. Give each column its own name.")
    return new_table(dict(zip(names, matrix.T, strict=True)))
