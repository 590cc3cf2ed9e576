"""The caller's variables and functions, as a step's query strings see them."""

import datetime as dt
import random
import re
import sys
import time
from collections import ChainMap
from collections.abc import Collection, Mapping, Sequence, Set, ValuesView
from decimal import Decimal
from typing import Any

import numpy as np

from transept import constants
from transept._core.cells import TypedArray, value_message
from transept._core.errors import TranseptError
from transept._core.functions.calling import INDEX, Function, object_reference
from transept._core.plan import Node
from transept._core.session import Message
from transept._core.times import TimeValue

_WORD = re.compile(r"[^\W\d]\w*")
_PLAIN = bool | int | float | str | TimeValue | None
_SCALARS = np.generic | dt.date | dt.time | dt.timedelta | Decimal | bytes
_COLLECTIONS = (list, tuple, Set, ValuesView, range, np.ndarray, TypedArray)
_CONSTANTS = {name: value for name, value in vars(constants).items() if name.isupper()}
# A script's own `random.seed` must not make two steps draw the same numbers.
_seeds = random.SystemRandom()


def _caller_variables() -> Mapping[str, Any]:
    """The locals and then the globals of the nearest function outside this package."""
    frame = sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "transept":
        frame = frame.f_back
    return ChainMap(frame.f_locals, frame.f_globals)


def _holds_mappings(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_mappings, value[:1]))
    return isinstance(value, Mapping)


def _is_own_collection(value: object) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes | TypedArray)


def _variable_value(value: Any) -> Message | None:
    """The value for a Variable, or None for an object that must stay in Python."""
    if getattr(value, "ndim", None) == 1 and hasattr(value, "to_numpy"):
        value = value.to_numpy()
    is_record = isinstance(value, tuple) and hasattr(value, "_fields")
    if not isinstance(value, (_PLAIN, _SCALARS, _COLLECTIONS)) or is_record or _holds_mappings(value):
        return None
    try:
        return value_message(list(value) if isinstance(value, Set | ValuesView | range) else value)
    except TranseptError:
        if isinstance(value, int):
            raise
        return None


def _is_for_python(use: Message, value: object, is_variable: bool) -> bool:
    """A value that the server holds may still have attributes that only Python knows, such as an array's `mean()`."""
    if not is_variable:
        return True
    if isinstance(value, _PLAIN) or not use["path"] or use["path"][0] == INDEX or not hasattr(value, use["path"][0]):
        return False
    return len(use["path"]) > 1 or callable(getattr(value, use["path"][0])) == use["isCall"]


def _named_in(query_strings: Sequence[str], visible: Mapping[str, Any]) -> dict[str, Any]:
    """The caller's values whose names are words of the strings. The server has its own constants, properly typed."""
    words = {word for text in query_strings for word in _WORD.findall(text) if word in visible}
    return {word: visible[word] for word in words if word not in _CONSTANTS or _CONSTANTS[word] is not visible[word]}


def _bind(
    table: Node, query_strings: Sequence[str], visible: Mapping[str, Any]
) -> tuple[dict[str, Message], list[Function]]:
    named = _named_in(query_strings, visible)
    if not named:
        return {}, []
    free = table.session.call("FreeNames", {"texts": list(query_strings)})
    # A column wins over a variable, and scripts often keep a column's data in a list of the same name.
    is_costly = not all(isinstance(value, _PLAIN) or callable(value) for value in named.values())
    columns = set(table.describe().schema.names) if is_costly else set()
    # A list or an array that goes only to Python's own functions is given to them itself, rather than a copy.
    calls = {use["name"] for use in free["uses"] if use["isCall"] and use["root"] in named.keys() - columns}
    only_passed = {each["name"] for each in free["passed"] if calls.issuperset(each["uses"])}
    values = {
        name: None if name in only_passed and _is_own_collection(named[name]) else _variable_value(named[name])
        for name in free["names"]
        if name in named and name not in columns
    }
    objects = {name: named[name] for name, value in values.items() if value is None}
    functions = [
        Function(use, named[root], visible, objects.values())
        for use in free["uses"]
        if (root := use["root"]) in named
        and not (use["path"] and root in columns)
        and _is_for_python(use, named[root], values.get(root) is not None)
    ]
    references = {name: object_reference(each) for name, each in objects.items()} if functions else {}
    return {name: value for name, value in (values | references).items() if value is not None}, functions


def scope_of(table: Node, query_strings: Sequence[str]) -> tuple[Message, list[Function]]:
    """Fixes a step's variables, functions, random numbers and time, so that it gives the same at each fetch."""
    variables, functions = _bind(table, query_strings, _caller_variables())
    for function in functions:
        table.session._functions.serve(function)
    message = {
        "variables": [{"name": name, "value": value} for name, value in variables.items()],
        "functions": [function.message() for function in functions],
        "seed": _seeds.getrandbits(32),
        "now": str(time.time_ns()),
    }
    return message, functions
