"""What a query string sees of its caller."""

import datetime as dt
import math  # noqa: F401
import random  # noqa: F401
from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pandas as pd
from support import columns, refused, types

from transept import agg, empty_table, new_table
from transept.constants import NULL_INT
from transept.filters import Filter, or_

scale = 10
shadowed = "global"


def test_a_column_then_a_local_then_a_global():
    shadowed, X = "local", [object()]
    table = empty_table(1).update("X = 2").update(["Y = X * scale", "S = shadowed"])
    assert columns(table) == {"X": [2], "Y": [20], "S": ["local"]}


def test_enclosing_locals_and_builtins_are_not_seen():
    outer = 1

    def make(formula):
        return empty_table(1).update(formula)

    with refused('no column or variable "outer"'):
        make("X = outer")
    with refused("divmod"):
        make("X = divmod(1, 2)")


def test_a_query_builtin_wins():
    def sqrt(x) -> float:
        return -1

    assert columns(empty_table(1).update("X = sqrt(4)")) == {"X": [2.0]}


def test_types():
    small, large, ratio, text, flag, narrow, none = 1, 2**40, 0.5, "`'\"", True, np.int16(3), NULL_INT
    moment = dt.datetime(2024, 1, 1, tzinfo=dt.UTC)
    names = ("small", "large", "ratio", "text", "flag", "narrow", "none", "moment")
    table = empty_table(1).view([f"{name.title()} = {name}" for name in names])
    kinds = "int long double java.lang.String java.lang.Boolean short int java.time.Instant"
    assert list(types(table).values()) == kinds.split()
    assert next(table.iter_tuple())[:7] == (1, 2**40, 0.5, text, True, 3, None)
    huge = 2**70
    with refused("64 bits"):
        empty_table(1).update("X = huge")


def test_values_are_captured_when_the_step_is_made():
    tables, wanted = [], [0]
    for offset in (1, 2):
        tables.append(empty_table(3).update("X = i").where("X in wanted").update("X = X + offset"))
        wanted.append(offset)
    assert [columns(table) for table in tables] == [{"X": [1]}, {"X": [2, 3]}]


def test_collections_in_a_match():
    table = new_table({"K": ["a", "b", "c"], "N": [1, 2, 3]})
    by_key = {"a": 3, "b": 2}
    for wanted in (["a", "b"], ("a", "b"), {"a", "b"}, by_key.keys(), np.array(["a", "b"]), pd.Series(["a", "b"])):
        assert table.where("K in wanted").size == 2
    for wanted in (range(2, 9), by_key.values(), np.array([2, 3])):
        assert columns(table.where("N not in wanted"))["K"] == ["a"]
    wanted = []
    assert table.where("K in wanted").size == 0


def test_filters_and_aggregates_see_variables():
    table, least = empty_table(5).update("X = i"), 3
    assert table.where(or_([Filter.from_("X >= least"), "X == 0"]).not_()).size == 2
    totals = table.agg_by([agg.count_where("N", "X >= least"), agg.formula("S = sum(X) + least")])
    assert columns(totals) == {"N": [2], "S": [13]}


def test_objects():
    class Counter:
        step = 5

        def add(self, x) -> str:
            return x + self.step

        @staticmethod
        def double(x):
            return 2 * x

    items, mixed, codes, counter = [7, 8], ["a", 2], {"a": 1}, Counter()
    records, point, weights = (
        [SimpleNamespace(x=1), SimpleNamespace(x=2)],
        namedtuple("P", "x")(4),
        np.array([1.0, 3.0]),
    )
    formulas = {
        "(int)items[i]": [7, 8],
        "(int)mixed[1]": [2, 2],
        "(int)codes[`a`]": [1, 1],
        "(int)codes.get(`b`, 9)": [9, 9],
        "(int)counter.step": [5, 5],
        "(int)counter.add(i)": [5, 6],
        "(int)Counter.double(i)": [0, 2],
        "(int)records[i].x": [1, 2],
        "(int)point.x": [4, 4],
        "(double)np.sign(i)": [0.0, 1.0],
        "(double)math.sqrt(4 * i)": [0.0, 2.0],
        "(int)random.randint(3, 3)": [3, 3],
        "weights[i] - (double)weights.mean() + weights.size()": [1.0, 3.0],
    }
    for formula, expected in formulas.items():
        assert columns(empty_table(2).view(f"Y = {formula}")) == {"Y": expected}, formula
    with refused('"counter.absent" cannot be called'):
        empty_table(1).update("X = counter.absent(1)")


def test_an_object_as_an_argument():
    def look_up(prices: dict, convert, key) -> float:
        return convert(prices[key])

    prices, halve = {"a": 3, "b": 5}, lambda x: x / 2
    assert columns(new_table({"K": ["b", "a"]}).view("P = look_up(prices, halve, K)")) == {"P": [2.5, 1.5]}


def test_a_function_is_given_the_callers_own_list_or_array():
    def weigh(x, weights: np.ndarray, log: list[int]) -> float:
        log.append(x)
        return (weights * x).sum()

    weights, seen = np.array([1.0, 2.0]), []
    assert columns(empty_table(2).view("Y = weigh(i, weights, seen)")) == {"Y": [0.0, 3.0]}
    assert seen == [0, 1]
    # Where the server needs the values too, each call has a copy.
    assert columns(empty_table(2).view("Y = weigh(i, weights, seen) + sum(weights)")) == {"Y": [3.0, 6.0]}
