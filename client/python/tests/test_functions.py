"""Python functions in query strings."""

import datetime as dt
import functools
import gc
import itertools
import typing as t
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa
import pytest
from support import columns, refused, types

from transept import agg, dtypes, empty_table, input_table, new_table, open_table, udf
from transept.column import int_col
from transept.constants import NULL_DOUBLE, NULL_INT, NULL_LONG
from transept.time import to_j_instant

INSTANT = to_j_instant(1_700_000_000 * 10**9)
LITERAL = "'2023-11-14T22:13:20Z'"


def hinted(function, **hints):
    function.__annotations__ = {name.removesuffix("_"): hint for name, hint in hints.items()}
    return function


def values(table):
    return [row[-1] for row in table.iter_tuple()]


@pytest.mark.parametrize(
    ("hints", "returned", "kind", "cell"),
    [
        ([bool, np.bool_], np.True_, "java.lang.Boolean", True),
        ([int, np.int_, np.int64, "int", t.Annotated[int, "m"], t.NewType("Id", int)], 2**62 + 1, "long", 2**62 + 1),
        ([np.intc, np.int32, dtypes.int32], np.int64(3), "int", 3),
        ([np.short], 3, "short", 3),
        ([np.byte], np.int8(3), "byte", 3),
        ([float, np.double], 3, "double", 3.0),
        ([np.single], np.float64(0.5), "float", 0.5),
        ([str, np.str_, t.Literal["é", "b"]], np.str_("é"), "java.lang.String", "é"),
        ([dt.datetime], dt.datetime.fromtimestamp(1_700_000_000), "java.time.Instant", INSTANT),
        ([pd.Timestamp], pd.Timestamp(INSTANT.nanos), "java.time.Instant", INSTANT),
        ([np.datetime64], np.datetime64(1_700_000_000, "s"), "java.time.Instant", INSTANT),
        ([Sequence[int], t.Sequence[int], t.List[int], list[int], tuple[int, ...]], (1, None), "long[]", [1, None]),  # noqa: UP006
        ([npt.NDArray[np.float32], np.ndarray[np.float32]], np.array([0.5]), "float[]", [0.5]),
        ([list[str]], [], "java.lang.String[]", []),
        ([npt.NDArray[np.datetime64]], np.array([INSTANT.nanos], "M8[ns]"), "java.time.Instant[]", [INSTANT]),
        ([tuple[int, float]], (1, 2), "double[]", [1.0, 2.0]),
        ([bytes], b"\x01\xff", "byte[]", [1, -1]),
    ],
)
def test_return_hints(hints, returned, kind, cell):
    for hint in [*hints, t.Optional[hints[0]], hints[0] | None]:  # noqa: UP045
        f = hinted(lambda x: returned if x == 0 else None, return_=hint)
        table = empty_table(2).view("Y = f(i)")
        assert (types(table), values(table)) == ({"Y": kind}, [cell, None]), hint
        assert types(empty_table(0).view("Y = f(i)")) == {"Y": kind}


@pytest.mark.parametrize("hint", [None, list, np.ndarray, int | str, object, t.Any, "NotImported"])
def test_an_untyped_result_has_the_type_of_its_values(hint):
    for returned, kind in [(1, "long"), ("a", "java.lang.String"), (np.float32(1), "float"), ([0.5], "double[]")]:
        f = hinted(lambda returned=returned: returned, return_=hint)
        assert types(empty_table(1).view("Y = f()")) == {"Y": kind}
    with refused("cast"):
        empty_table(0).view("Y = f()")


def test_an_untyped_result_widens_across_batches():
    def f(x):
        return None if x < 2 else x if x < 999 else 0.5

    assert values(empty_table(1000).view("Y = f(i)")) == [None, None, *range(2, 999), 0.5]


def test_casts():
    def f(x):
        return [2.9, None, NULL_INT, -1][x]

    table = empty_table(4).view("Y = (int)f(i)")
    assert (types(table), values(table)) == ({"Y": "int"}, [2, None, None, -1])
    for cast in ("String", "boolean", "Instant"):
        with refused('"f"'):
            empty_table(1).view(f"Y = ({cast})f(i)")


def test_nulls():
    def is_null(x: int, y: float | None) -> bool:
        return x == NULL_INT and y == NULL_DOUBLE and x is y is None

    def constant(x) -> int:
        return [NULL_LONG, -(2**63), 0][x]

    table = new_table({"X": [None, 1], "Y": [None, 1.0]})
    assert values(table.view("Z = is_null(X, Y)")) == [True, False]
    assert values(empty_table(3).view("Z = constant(i)")) == [None, None, 0]


@pytest.mark.parametrize(
    ("hint", "argument", "expected", "null"),
    [
        (t.Any, "3", 3, None),
        (t.Any, "1.5f", 1.5, None),
        (t.Any, "true", True, None),
        (t.Any, LITERAL, INSTANT, None),
        (t.Any, "new int[]{1, 2}", [1, 2], None),
        (int, "(byte)3", 3, None),
        (float, "3", 3.0, None),
        (np.int64, "3", np.int64(3), None),
        (np.float32 | None, "1.5f", np.float32(1.5), None),
        (np.bool_, "true", np.True_, None),
        (str | int, "3", 3, None),
        (str | int, "`a`", "a", None),
        (dt.datetime, LITERAL, dt.datetime.fromtimestamp(1_700_000_000), None),
        (dt.date, "'2024-02-29'", dt.date(2024, 2, 29), None),
        (pd.Timestamp, LITERAL, pd.Timestamp(INSTANT.nanos), pd.NaT),
        (pd.Timestamp | None, LITERAL, pd.Timestamp(INSTANT.nanos), None),
        (np.datetime64, LITERAL, np.datetime64(INSTANT.nanos, "ns"), np.datetime64("NaT", "ns")),
        (Sequence[float], "new int[]{1, 2}", [1.0, 2.0], None),
        (npt.NDArray[np.int32], "new int[]{1, 2}", np.array([1, 2], np.int32), None),
        (np.ndarray[np.float64], "new double[]{1}", np.array([1.0]), None),
        (np.ndarray, "new long[]{1}", np.array([1]), None),
        (bytes, "new byte[]{65}", b"A", None),
    ],
)
def test_arguments_arrive_as_hinted(hint, argument, expected, null):
    f = hinted(lambda x: repr(x), x=hint, return_=str)
    assert values(empty_table(1).view(f"Y = f({argument})")) == [repr(expected)]
    mixed = empty_table(40).update(f"X = i % 2 == 0 ? {argument} : null")
    assert values(mixed.view("Y = f(X)")) == [repr(expected), repr(null)] * 20


@pytest.mark.parametrize(
    ("hint", "argument"),
    [(int, "1.5"), (np.int32, "1L"), (str | bool, "1"), (npt.NDArray[np.int32], "1"), (float, "`a`")],
)
def test_parameter_hints_are_checked_before_any_row(hint, argument):
    f = hinted(lambda x: 1, x=hint, return_=int)
    with refused('"f" takes .* as argument 1'):
        empty_table(0).view(f"Y = f({argument})")


def test_kinds_of_callable():
    def total(first: int, second: int = 10, *rest: float, factor=1) -> float:
        return factor * (first + second + sum(rest))

    class Adder:
        def __call__(self, x: int) -> np.int32:
            return x + 1

    adder, twice, cached, sine = Adder(), functools.partial(total, factor=2), functools.cache(total), np.sin
    formulas = ["total(1)", "total.call(1, 2, 3, 0.5)", "adder(adder(0)) * 2", "twice(1)", "cached(2)", "sine(0)"]
    row = next(empty_table(1).view([f"C{at} = {each}" for at, each in enumerate(formulas)]).iter_tuple())
    assert row == (11.0, 6.5, 4, 22.0, 12.0, 0.0)
    with refused("at least 1 argument, not 0"):
        empty_table(1).view("Y = total()")


def test_several_return_values():
    def g(a, b):
        return a + b, a - b

    table = empty_table(2).update(["Both = g(i, 1)", "Sum = (int)Both[0]", "Difference = g(i, 1)[1]"])
    assert columns(table) == {"Both": [[1, -1], [2, 0]], "Sum": [1, 2], "Difference": [-1, 0]}


def test_called_once_for_each_row_in_order():
    counter = itertools.count()

    def number() -> int:
        return next(counter)

    table = empty_table(300_000).update_view("N = number()")
    assert table.where("N != ii").size == table.where("N != ii").size == 0
    assert next(counter) == 300_000


def test_wherever_a_formula_goes():
    def is_even(x) -> bool:
        return x % 2 == 0

    def spread(values: npt.NDArray[np.int32]) -> int:
        return values.max() - values.min()

    table = new_table([int_col("K", [1, 1, 1, 2, 2]), int_col("X", [1, 4, None, 6, 7])])
    present = table.where(["!isNull(X)", "is_even(X)"])
    assert values(present) == [4, 6]
    assert values(table.agg_by(agg.formula("S = spread(X)"), "K")) == [3, 1]
    assert values(table.agg_by(agg.formula("spread(each)", "each", "X"), "K")) == [3, 1]
    assert values(table.agg_by(agg.count_where("N", "is_even(K)"), "K")) == [0, 2]
    assert values(table.select_distinct("E = is_even(K)")) == [False, True]
    parts = table.partition_by("K")
    assert values(parts.proxy().where("is_even(i)").target.merge()) == [1, None, 6]
    assert values(parts.filter("is_even(K)").merge()) == [6, 7]
    assert values(parts.transform(lambda part, f=is_even: part.where("f(i + 1)")).merge()) == [4, 7]


def test_a_live_table_calls_only_for_rows_that_change(session):
    source, seen = input_table({"K": dtypes.long, "V": dtypes.long}, key_cols="K"), []

    def derive():
        def noted(v) -> int:
            seen.append(v)
            return -v

        return source.update("W = noted(V)").view("W").sum_by()

    with refused("module"):
        derive().publish("totals")
    derive().save("totals")
    gc.collect()
    source.add(new_table({"K": [1, 2], "V": [10, 20]}))
    totals = open_table("totals").update("W = -W")
    session.drop("totals")
    gc.collect()
    seen.clear()
    source.add(new_table({"K": [2], "V": [21]}))
    assert (set(seen), values(totals)) == ({21}, [31])


def test_a_function_may_parse_times():
    def parse(text: str) -> dt.datetime:
        return to_j_instant(text)

    assert values(new_table({"S": ["2023-11-14T17:13:20 ET"]}).view("T = parse(S)")) == [INSTANT]


def test_batches():
    sizes = []

    @udf(batch=True)
    def scaled(a: npt.NDArray[np.float64], b) -> npt.NDArray[np.float32]:
        sizes.append(len(a))
        assert (a.dtype, b.dtype) == (np.float64, np.int64)
        return a * b + 1

    @udf(batch=True)
    def shout(text: pa.Array):
        return pa.compute.utf8_upper(text)

    halves = udf(lambda x: (x // 2, x % 2), batch=True)
    table = empty_table(200_000).update(["A = i % 7 == 0 ? NULL_INT : i", "Y = scaled(A, 2L)"])
    assert types(table)["Y"] == "float"
    assert table.where("Y != A * 2 + 1").size == 0
    assert len(sizes) < 10
    assert scaled(np.ones(1), np.ones(1, np.int64)) == 2
    small = new_table({"S": ["a", None], "N": [5, None]})
    assert columns(small.view(["S = shout(S)", "H = halves(N)"])) == {"S": ["A", None], "H": [[2, 1], [None, None]]}
