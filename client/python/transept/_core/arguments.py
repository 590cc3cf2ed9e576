"""The forms that arguments may take."""

from collections.abc import Iterable
from enum import Enum
from typing import TypeAlias, TypeVar

from transept._core.errors import invalid

Item = TypeVar("Item")
OneOrMany: TypeAlias = Item | Iterable[Item]
Names: TypeAlias = str | Iterable[str]


def to_list(items: OneOrMany[Item] | None) -> list[Item]:
    """Wherever a list is taken, so is one item."""
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str | bytes) else [items]


def list_of(kind: type[Item], items: OneOrMany[Item] | None) -> list[Item]:
    listed: list[Item] = to_list(items)
    for item in listed:
        if not isinstance(item, kind):
            raise invalid(f"{item!r} is a {type(item).__name__}. Give a {kind.__name__}, or a list of them.")
    return listed


def texts(items: Names | None) -> list[str]:
    return list_of(str, items)


def member_name(kind: type[Enum], member: object) -> str:
    if isinstance(member, kind):
        return member.name
    raise invalid(f"{member!r} is not a {kind.__name__}. Choose from {', '.join(str(each) for each in kind)}.")
