"""A function that fails takes only its own table with it."""

import threading

import numpy as np
import pytest
from support import columns, refused

from transept import DHError, dtypes, empty_table, input_table, new_table, udf
from transept.arrow import to_arrow


def double_it(x) -> int:
    return 2 * x


@pytest.fixture(autouse=True)
def functions_still_run():
    yield
    assert columns(empty_table(2).view("Y = double_it(i)")) == {"Y": [0, 2]}


class Unprintable(Exception):
    def __str__(self):
        raise ValueError


@pytest.mark.parametrize(
    "raised", [KeyError("mine"), ValueError("é\n\ud800. Detail: x" * 500), SystemExit(3), Unprintable()], ids=type
)
def test_the_exception_is_the_cause(raised):
    calls = []

    def fails(x) -> int:
        calls.append(x)
        if x == 5000:
            raise raised
        return x

    with refused(f'"fails" failed at row 5,?000.*{type(raised).__name__}') as caught:
        empty_table(1_000_000).update("Y = fails(i)")
    assert caught.value.__cause__ is raised
    assert calls == list(range(5001))


def test_an_iterator_that_runs_out():
    items = iter([1, 2, 3])
    with refused("row 3.*StopIteration"):
        empty_table(5).update("Y = (int)items.__next__()")


@pytest.mark.parametrize(
    ("hint", "good", "bad"),
    [
        (int, 1, "1"),
        (int, 1, 1.5),
        (int, 1, 2**64),
        (np.int8, 1, 128),
        (float, 1.5, "1.5"),
        (str, "a", 1),
        (str, "a", b"a"),
        (bool, True, 1),
        (list[int], [1], 1),
        (list[int], [1], [0.5]),
        (list[str], ["a"], "abc"),
        (np.datetime64, 0, 1.5),
        (None, 1, "a"),
        (None, None, object()),
        (None, None, ("a", 1)),
    ],
)
def test_a_result_of_the_wrong_type(hint, good, bad):
    def f(x):
        return bad if x == 20 else good

    f.__annotations__ = {"return": hint}
    with refused('"f" failed at row 20'):
        empty_table(30).update("Y = f(i)")


@pytest.mark.parametrize(("function", "words"), [(lambda x: x[1:], "2 values for 3 rows"), (np.sum, "one int64")])
def test_a_batch_of_the_wrong_size(function, words):
    f = udf(function, batch=True)
    with refused(words):
        empty_table(3).update("Y = f(ii)")


def test_a_function_cannot_call_the_server():
    other = empty_table(3)

    def size() -> int:
        return other.size

    with refused("cannot call the server"):
        other.update("Y = size()")


def test_a_stuck_function_does_not_hold_up_the_others():
    release = threading.Event()
    stuck = udf(lambda: release.wait(), timeout=0.2)
    with refused('"stuck" failed at row 0') as caught:
        empty_table(3).update("Y = (boolean)stuck()")
    assert caught.value.code == "DEADLINE_EXCEEDED"
    assert empty_table(100).where("double_it(i) < 10").size == 5
    release.set()


def test_a_live_failure_spares_the_other_tables():
    def inverse(x) -> float:
        return 1 / x

    source = input_table({"X": dtypes.long})
    failing, sound = source.update("Y = inverse(X)"), source.update("Y = double_it(X)")
    source.add(new_table({"X": [1, 0]}))
    with pytest.raises(DHError, match='"inverse" failed at') as caught:
        to_arrow(failing.tail(1))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert (failing.is_failed, columns(sound)["Y"]) == (True, [2, 0])
