"""Filters as objects, in which nothing needs quoting. They mix with query strings."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import TYPE_CHECKING, overload

from transept._core import missing
from transept._core.arguments import OneOrMany, member_name, texts, to_list
from transept._core.cells import value_message
from transept._core.errors import invalid
from transept._core.session import Message

missing.declare(globals())


class ColumnName(str):
    """A side of a comparison that is a column, rather than a string."""


class PatternMode(Enum):
    MATCHES = auto()
    """The whole of a string."""
    FIND = auto()
    """Any part of it."""


class Filter:
    """A test that each row passes or fails."""

    def __init__(self, message: Message, query_strings: Iterable[str] = ()) -> None:
        self._message = message
        self._query_strings = list(query_strings)

    @overload
    @classmethod
    def from_(cls, conditions: str) -> "Filter": ...  # type: ignore[overload-overlap]

    @overload
    @classmethod
    def from_(cls, conditions: Iterable[str]) -> "list[Filter]": ...

    @classmethod
    def from_(cls, conditions: str | Iterable[str]) -> "Filter | list[Filter]":
        """The filter of a query string, or a filter for each of several."""
        filters = [cls({"text": text}, [text]) for text in texts(conditions)]
        return filters[0] if isinstance(conditions, str) else filters

    def not_(self) -> "Filter":
        return not_(self)

    if not TYPE_CHECKING:
        __getattr__ = missing.member


def _joined(kind: str, filters: OneOrMany[str | Filter] | None) -> Filter:
    listed: list[object] = to_list(filters)
    parts = [_filter(each) for each in listed]
    message = {kind: {"filters": [part._message for part in parts]}}
    return Filter(message, (text for part in parts for text in part._query_strings))


def _filter(condition: object) -> Filter:
    if isinstance(condition, str):
        return Filter.from_(condition)
    if isinstance(condition, Filter):
        return condition
    raise invalid(f"{condition!r} is not a filter. Give a query string, or a Filter from transept.filters.")


def and_(filters: OneOrMany[str | Filter]) -> Filter:
    return _joined("and", filters)


def or_(filters: OneOrMany[str | Filter]) -> Filter:
    return _joined("or", filters)


def not_(filter_: str | Filter) -> Filter:
    """Passes exactly the rows that the filter fails."""
    inner = _filter(filter_)
    return Filter({"not": inner._message}, inner._query_strings)


def is_null(col: str) -> Filter:
    return Filter({"isNull": col})


def is_not_null(col: str) -> Filter:
    return not_(is_null(col))


def in_(col: str, values: object) -> Filter:
    listed: list[object] = [None] if values is None else to_list(values)
    return Filter({"in": {"col": col, "values": [value_message(value) for value in listed]}})


def _comparison(operator: str, *sides: object) -> Filter:
    left, right = ({"col": side} if isinstance(side, ColumnName) else {"value": value_message(side)} for side in sides)
    return Filter({"comparison": {"operator": operator, "left": left, "right": right}})


def eq(left: object, right: object) -> Filter:
    """Each side, here and in the other comparisons, is a value or a `ColumnName`."""
    return _comparison("==", left, right)


def ne(left: object, right: object) -> Filter:
    return _comparison("!=", left, right)


def lt(left: object, right: object) -> Filter:
    return _comparison("<", left, right)


def le(left: object, right: object) -> Filter:
    return _comparison("<=", left, right)


def gt(left: object, right: object) -> Filter:
    return _comparison(">", left, right)


def ge(left: object, right: object) -> Filter:
    return _comparison(">=", left, right)


def pattern(mode: PatternMode, col: str, regex: str, invert_pattern: bool = False) -> Filter:
    """Passes the strings that match a regular expression. A null fails it, inverted or not."""
    message = {"mode": member_name(PatternMode, mode), "col": col, "regex": regex, "invertPattern": invert_pattern}
    return Filter({"pattern": message})
