"""A use of one of the caller's functions or objects, as a function that the server can call."""

import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce, update_wrapper
from typing import Any, TypeVar, cast, overload

import pyarrow as pa

from transept._core.cells import ipc_text
from transept._core.definitions import type_name
from transept._core.errors import invalid
from transept._core.functions import hints
from transept._core.functions.host import Hosted, RowFailure
from transept._core.functions.results import column_of_batch, column_of_rows
from transept._core.session import Message

_Callable = TypeVar("_Callable", bound=Callable[..., Any])

INDEX = "[]"
"""The part of a path that takes the next argument as an index."""

_MOST_TIMEOUT_SECONDS = 86_400
_REFERENCE = pa.struct({"python_object": pa.int64()})


@dataclass(frozen=True)
class _Options:
    batch: bool = False
    timeout: float = 60.0


@overload
def udf(function: _Callable, *, batch: bool = False, timeout: float = 60.0) -> _Callable: ...
@overload
def udf(*, batch: bool = False, timeout: float = 60.0) -> Callable[[_Callable], _Callable]: ...


def udf(function: _Callable | None = None, *, batch: bool = False, timeout: float = 60.0) -> Any:
    """A decorator that says how query strings call a function. One without it is called for each row.

    With `batch`, it is given a NumPy array for each argument, and returns an array of the same length. `timeout` is
    how many seconds it may take over one batch of rows.
    """
    if not isinstance(timeout, int | float) or not 0 < timeout <= _MOST_TIMEOUT_SECONDS:
        raise invalid(f"The timeout is {timeout!r}. Give seconds, above 0 and at most {_MOST_TIMEOUT_SECONDS}.")
    if function is None:
        return partial(udf, batch=batch, timeout=timeout)
    if not callable(function):
        raise invalid(f"{function!r} is not a function. Give udf its options by keyword.")

    def marked(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **keywords)

    update_wrapper(marked, function)
    vars(marked)["_transept_options"] = _Options(batch, timeout)
    return cast(_Callable, marked)


def _signature(function: Any, visible: Mapping[str, Any]) -> inspect.Signature | None:
    """A hint in quotes may name something local to the caller, or something that only a type checker imports."""
    attempts: list[dict[str, Any]] = [{"eval_str": True}, {"eval_str": True, "locals": dict(visible)}, {}]
    for attempt in attempts:
        try:
            return inspect.signature(function, **attempt)
        except (NameError, AttributeError, SyntaxError, TypeError, ValueError):
            continue
    return None


def object_reference(value: object) -> Message:
    """The value of a variable that has no Arrow type, by which a function is given the object itself."""
    return {"arrow": ipc_text(pa.table({"value": pa.array([(id(value),)], _REFERENCE)}))}


def _follow(root: Any, path: Sequence[str], is_call: bool, *arguments: Any) -> Any:
    left = iter(arguments)
    reached = reduce(lambda owner, part: owner[next(left)] if part == INDEX else getattr(owner, part), path, root)
    return reached(*left) if is_call else reached


class Function(Hosted):
    """Serves a Use of functions.proto, from the value that its root had when the step was made."""

    def __init__(self, use: Message, root: object, visible: Mapping[str, Any], objects: Iterable[object]) -> None:
        self._objects = {id(each): each for each in objects}
        path = use["path"]
        is_plain_call = use["isCall"] and INDEX not in path
        try:
            target = _follow(root, path, False) if is_plain_call else partial(_follow, root, path, use["isCall"])
        except AttributeError as cause:
            raise invalid(f'"{use["name"]}" cannot be called: {cause}.') from cause
        if not callable(target):
            raise invalid(f'"{use["name"]}" is a {type(target).__name__}, which cannot be called.')
        options = getattr(target, "_transept_options", None)
        is_marked = isinstance(options, _Options)
        self._options = options if isinstance(options, _Options) else _Options()
        super().__init__(use["name"], self._options.timeout)
        self._target: Callable[..., Any] = target
        # As in Deephaven, the hints of methods and of modules' functions are not read.
        self._signature = _signature(target, visible) if is_marked or not path else None
        self._result_type = (
            hints.result_type(self._of_row(self._signature.return_annotation)) if self._signature else None
        )

    def message(self) -> Message:
        """Its ClientFunction."""
        parameters = self._parameters
        signature = {
            "parameters": [{"types": self._types_taken(each.annotation)} for each in parameters],
            "optionalCount": sum(each.default is not each.empty for each in parameters),
            "isVariadic": any(each.kind is each.VAR_POSITIONAL for each in parameters),
        }
        return {
            "name": self.name,
            "id": self.id,
            "resultType": None if self._result_type is None else type_name(self._result_type),
            "signature": signature if self._signature else None,
            "takesBatches": self._options.batch,
            "timeoutMillis": math.ceil(self.timeout * 1000),
        }

    def results(self, rows: int, arguments: list[pa.Array]) -> pa.Array:
        annotations = [each.annotation for each in self._parameters] or [Any]
        # The last parameter takes any further arguments.
        hinted = list(zip(arguments, itertools.chain(annotations, itertools.repeat(annotations[-1])), strict=False))
        if self._options.batch:
            columns = [self._batch(array, hint) for array, hint in hinted]
            return column_of_batch(self._target(*columns), rows, self._result_type)
        values = [self._values(array, hint) for array, hint in hinted]
        return column_of_rows(self._each_row(rows, values), self._result_type)

    @property
    def _parameters(self) -> list[inspect.Parameter]:
        every = self._signature.parameters.values() if self._signature else ()
        return [each for each in every if each.kind not in (each.KEYWORD_ONLY, each.VAR_KEYWORD)]

    def _types_taken(self, hint: object) -> list[str]:
        names = hints.parameter_types(self._of_row(hint))
        # A list of the caller's comes as a reference.
        takes_lists = any(name.startswith("list") for name in names) or (self._options.batch and bool(names))
        return [*names, type_name(_REFERENCE)] if self._objects and takes_lists else names

    def _of_row(self, hint: object) -> object:
        return hints.row_hint(hint) if self._options.batch else hint

    def _values(self, array: pa.Array, hint: object) -> Iterable[Any]:
        if array.type == _REFERENCE:
            return map(self._objects.__getitem__, array.field(0).tolist())
        return hints.argument_values(array, hint)

    def _batch(self, array: pa.Array, hint: object) -> object:
        if array.type == _REFERENCE:
            return self._objects[array.field(0)[0].as_py()]
        return array if hint is pa.Array else hints.masked_array(array)

    def _each_row(self, rows: int, values: list[Iterable[Any]]) -> list[Any]:
        calls = map(self._target, *values) if values else itertools.starmap(self._target, itertools.repeat((), rows))
        returned: list[Any] = []
        try:
            # This keeps what was returned before a failure, which tells the row.
            returned.extend(calls)
        except BaseException as cause:
            raise RowFailure(cause, len(returned)) from None
        if len(returned) < rows:
            # To `extend`, a function's StopIteration looks like the end of the rows.
            raise RowFailure(StopIteration(), len(returned))
        return returned
