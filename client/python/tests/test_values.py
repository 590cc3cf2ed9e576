"""Columns, types and times, and the conversions to and from pandas, NumPy and Arrow."""

import datetime as dt
import math
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import columns, refused, types

from transept import arrow, column, constants, dtypes, empty_table, input_table, new_table, time
from transept import numpy as tnp
from transept import pandas as tpd
from transept.table import TableDefinition

NANOS = 1_704_119_400_000_000_001
MOMENT = "2024-01-01T09:30:00.000000001 ET"


def every_type():
    return new_table(
        [
            column.bool_col("Bool", [True, None]),
            column.byte_col("Byte", [1, constants.NULL_BYTE]),
            column.short_col("Short", np.array([2, constants.NULL_SHORT], np.int16)),
            column.int_col("Int", (3, None)),
            column.long_col("Long", [2**62 + 1, constants.NULL_LONG]),
            column.float_col("Float", [0.5, constants.NULL_FLOAT]),
            column.double_col("Double", [7, constants.NULL_DOUBLE]),
            column.char_col("Char", [65, constants.NULL_CHAR]),
            column.string_col("Text", ["é", None]),
            column.datetime_col("Time", [MOMENT, None]),
        ]
    )


def test_input_columns():
    values, nulls = every_type().iter_tuple()
    assert values == (True, 1, 2, 3, 2**62 + 1, 0.5, 7.0, "A", "é", time.to_j_instant(NANOS))
    assert all(each is None for each in nulls)
    assert nulls.Int == constants.NULL_INT
    names = "java.lang.Boolean byte short int long float double java.lang.String java.lang.String java.time.Instant"
    assert list(types(every_type()).values()) == names.split()


@pytest.mark.parametrize(
    "make",
    [
        lambda: column.int_col("X", [1.5]),
        lambda: column.int_col("X", ["1"]),
        lambda: column.long_col("X", [dt.datetime(2024, 1, 1)]),
        lambda: column.byte_col("X", [300]),
        lambda: column.double_col("X", ["1.5"]),
        lambda: column.double_col("X", np.array(["1.5"])),
        lambda: column.string_col("X", "abc"),
        lambda: column.string_col("X", [1]),
        lambda: column.char_col("X", ["ab"]),
        lambda: new_table({"X": [1, "a"]}),
        lambda: new_table({"A": [1], "X": [1, 2]}),
    ],
)
def test_data_that_does_not_fit_names_its_column(make):
    with refused("'X'"):
        make()


def test_a_table_of_a_dict():
    table = new_table(
        {
            "Long": range(2),
            "Double": [1, 2.5],
            "Text": pd.Series(["a", None]),
            "Nullable": pd.Series([1, None], dtype="Int32"),
            "Small": np.array([1, 2], np.int8),
            "Names": np.array(["x", "y"]),
            "List": [[1, 2], None],
            "Day": [dt.date(2024, 2, 29), None],
        }
    )
    kinds = "long double java.lang.String int byte java.lang.String long[] java.time.LocalDate"
    assert list(types(table).values()) == kinds.split()
    assert list(table.iter_tuple())[1] == (1, 2.5, None, None, 2, "y", None, None)


def test_ones_and_zeros_are_booleans():
    assert columns(new_table([column.bool_col("B", [1, 0, None])])) == {"B": [True, False, None]}


def test_arrays_keep_their_type():
    weights = dtypes.array(dtypes.float32, [1, 2], remap=lambda each: each / 2)
    cells = column.InputColumn("Cell", dtypes.int32_array, input_data=[dtypes.array(dtypes.int32, [4, None]), None])
    table = new_table([cells]).update(["W = weights", "Second = weights[1]"])
    assert types(table) == {"Cell": "int[]", "W": "float[]", "Second": "float"}
    assert columns(table) == {"Cell": [[4, None], None], "W": [list(weights)] * 2, "Second": [1.0, 1.0]}
    assert dtypes.array(dtypes.int32, None) is None


def test_definitions():
    listed = [column.col_def("K", dtypes.string, column_type=column.ColumnType.PARTITIONING)]
    definition = TableDefinition([*listed, column.col_def("V", dtypes.double_array)])
    assert definition["V"].component_type == dtypes.double
    assert columns(definition.table) == {
        "Name": ["K", "V"],
        "DataType": ["java.lang.String", "double[]"],
        "ColumnType": ["Partitioning", "Normal"],
        "IsPartitioning": [True, False],
    }
    plain = {
        name: getattr(dtypes, name) for name in ("bool_", "int16", "Instant", "LocalDate", "LocalTime", "Duration")
    }
    assert input_table(plain).definition == TableDefinition(plain)
    assert input_table(every_type().definition).columns == every_type().columns
    assert [dtypes.from_np_dtype(np.dtype(code)) for code in ("i4", "U3", "M8[ns]", "?")] == [
        dtypes.int32,
        dtypes.string,
        dtypes.Instant,
        dtypes.bool_,
    ]


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow", None])
def test_pandas_round_trip(backend):
    frame = tpd.to_pandas(every_type(), dtype_backend=backend)
    assert frame.iloc[1].isna().all()
    assert frame["Long"][0] == 2**62 + 1
    assert frame["Time"][0].value == NANOS
    assert arrow.to_arrow(tpd.to_table(frame)) == arrow.to_arrow(every_type())


def test_pandas_types():
    kinds = "boolean Int8 Int16 Int32 Int64 Float32 Float64 string string".split()  # noqa: SIM905
    assert [str(kind) for kind in tpd.to_pandas(every_type()).dtypes] == [*kinds, "datetime64[ns, UTC]"]
    plain = tpd.to_pandas(every_type(), ["Int"], dtype_backend=None, conv_null=False)["Int"]
    assert (plain.dtype, plain.tolist()) == (np.int32, [3, -(2**31)])
    assert tpd.to_pandas(every_type().head(0)).shape == (0, 10)


def test_from_pandas():
    frame = pd.DataFrame(
        {
            "Kind": pd.Categorical(["a", None]),
            "Object": np.array([1, None], dtype=object),
            "Float": [np.nan, 1.0],
            "Local": pd.to_datetime(["2024-01-01T14:30", None]),
            "Zoned": pd.to_datetime(["2024-01-01T09:30", None]).tz_localize("America/New_York"),
        },
        index=[7, 3],
    )
    first, second = tpd.to_table(frame).iter_tuple()
    assert (first.Kind, first.Object, first.Local.nanos, first.Zoned.nanos) == ("a", 1, NANOS - 1, NANOS - 1)
    assert math.isnan(first.Float)
    assert second == (None, None, 1.0, None, None)
    with refused("no column 'Absent'"):
        tpd.to_table(frame, ["Absent"])


def test_numpy():
    matrix = np.arange(6, dtype=np.int32).reshape(3, 2)
    table = tnp.to_table(matrix, ["A", "B"])
    assert columns(table) == {"A": [0, 2, 4], "B": [1, 3, 5]}
    assert (tnp.to_numpy(table).dtype, tnp.to_numpy(table).tolist()) == (np.int32, matrix.tolist())
    assert tnp.to_numpy(every_type(), ["Int"]).tolist() == [[3], [-(2**31)]]
    with refused("several types"):
        tnp.to_numpy(every_type())


def test_arrow(tmp_path):
    rows = pa.table({"Price": [Decimal("1.50"), None], "Point": [{"x": 1}, None], "Unit Price": [b"\0", b""]})
    table = arrow.to_table(rows)
    assert arrow.to_arrow(table) == pa.table(table) == rows
    assert arrow.to_arrow(table, "Unit Price") == rows.select([2])
    assert pl.DataFrame(table)["Point"].to_list() == [{"x": 1}, None]
    with pa.ipc.new_file(tmp_path / "rows.feather", rows.schema) as writer:
        writer.write_table(rows)
    assert arrow.to_arrow(arrow.read_feather(str(tmp_path / "rows.feather"))) == rows


def test_iteration():
    table = empty_table(5).update(["X = i", "S = `s` + i"])
    assert list(table.iter_dict("X", chunk_size=2)) == [{"X": at} for at in range(5)]
    assert repr(next(table.iter_tuple(tuple_name="Pair"))) == "Pair(X=0, S='s0')"
    assert [chunk["X"].tolist() for chunk in table.iter_chunk_dict(chunk_size=2)] == [[0, 1], [2, 3], [4]]
    assert [chunk.S.tolist() for chunk in table.iter_chunk_tuple("S", chunk_size=4)] == [
        ["s0", "s1", "s2", "s3"],
        ["s4"],
    ]


@pytest.mark.parametrize(
    ("convert", "text", "others"),
    [
        (time.to_j_instant, MOMENT, [NANOS, np.datetime64(NANOS, "ns"), pd.Timestamp(NANOS, tz="Asia/Tokyo")]),
        (time.to_j_instant, "2024-01-01T00:00Z", [dt.datetime(2024, 1, 1, tzinfo=dt.UTC), np.datetime64("2024")]),
        (time.to_j_zdt, MOMENT, [pd.Timestamp(NANOS, tz="America/New_York")]),
        (time.to_j_local_date, "2024-02-29", [dt.date(2024, 2, 29), np.datetime64("2024-02-29T05")]),
        (time.to_j_local_time, "00:00:01.5", [dt.time(0, 0, 1, 500_000), 1_500_000_000]),
        (time.to_j_duration, "PT00:01:30", [dt.timedelta(seconds=90), pd.Timedelta("90s"), np.timedelta64(90, "s")]),
        (time.to_j_period, "P2W", [dt.timedelta(days=14), np.timedelta64(2, "W")]),
        (time.to_j_time_zone, "ET", [ZoneInfo("America/New_York")]),
    ],
)
def test_times_inward(convert, text, others):
    value = convert(text)
    assert [convert(other) for other in others] == [value] * len(others)
    assert convert(None) is None
    assert columns(empty_table(1).update("Text = `` + value")) == {"Text": [str(value)]}
    with refused("nonsense"):
        convert("nonsense")


def test_times_outward():
    instant, length = time.to_j_instant(MOMENT), time.to_j_duration("PT1.5S")
    assert time.to_pd_timestamp(instant) == pd.Timestamp(NANOS)
    assert time.to_np_datetime64(instant) == np.datetime64(NANOS, "ns")
    assert time.to_datetime(instant).timestamp() == NANOS // 10**9
    assert time.to_date(time.to_j_zdt("2024-01-01T23:30 ET")) == dt.date(2024, 1, 1)
    assert time.to_time(time.to_j_local_time("00:00")) == dt.time()
    assert time.to_timedelta(length) == time.to_pd_timedelta(length) == dt.timedelta(seconds=1.5)
    assert time.to_np_timedelta64(time.to_j_period("P1Y")) == np.timedelta64(12, "M")
    assert time.dh_now(resolution="ms").nanos % 10**6 == 0


def test_printing(monkeypatch):
    table = empty_table(12).update(["Number = i == 1 ? NULL_INT : i * 50", "Text = i == 0 ? `<b>\\n` : `日本`"])
    assert table.to_string(3).split("\n") == [
        "Number  Text",
        "------  -----",
        "     0  <b>\\n",
        "(null)  日本",
        "   100  日本",
        "3 of 12 rows, 2 columns",
    ]
    monkeypatch.setenv("COLUMNS", "8")
    assert repr(table).endswith("10 of 12 rows, 1 of 2 columns")
    page = table._repr_html_()
    assert "&lt;b&gt;" in page
    assert page.count("<tr>") == 11
    assert "日本" in repr(table.partition_by("Text"))
    assert repr(empty_table(3)) == "3 rows, 0 columns"
