"""The one kind of failure, and how Flight's own become it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pyarrow as pa
from pyarrow import flight

_CODES = (
    "CANCELLED|INVALID_ARGUMENT|DEADLINE_EXCEEDED|NOT_FOUND|ALREADY_EXISTS|PERMISSION_DENIED|RESOURCE_EXHAUSTED|"
    "FAILED_PRECONDITION|ABORTED|OUT_OF_RANGE|UNIMPLEMENTED|INTERNAL|UNAVAILABLE|DATA_LOSS|UNAUTHENTICATED"
)
_SERVER_MESSAGE = re.compile(rf"\b({_CODES}): (.*)", re.DOTALL)
# pyarrow appends its own account of the call to the server's message.
_TRAILER = re.compile(r"\. (?:gRPC client debug context|Client context|Detail): .*", re.DOTALL)

CONVERSION_ERRORS = (pa.ArrowException, TypeError, ValueError, OverflowError)


class TranseptError(Exception):
    """Every failure. `code` is the name of a gRPC status, and the message gives the cause and the way out."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


def invalid(message: str) -> TranseptError:
    """The commonest error: the caller asked for something that cannot be done as asked."""
    return TranseptError("INVALID_ARGUMENT", message)


@contextmanager
def flight_errors(url: str, cause_of: Callable[[str], BaseException | None] = lambda _: None) -> Iterator[None]:
    """Raises what goes wrong in a call to the server at `url` as a TranseptError, with any cause of its message."""
    try:
        yield
    except (pa.ArrowException, OSError) as caught:
        text = _TRAILER.sub("", str(caught.args[0]) if caught.args else "")
        if isinstance(caught, flight.FlightTimedOutError) and "DEADLINE_EXCEEDED" not in text:
            raise TranseptError("DEADLINE_EXCEEDED", f"The server at {url} did not answer in time.") from None
        if found := _SERVER_MESSAGE.search(text):
            raise TranseptError(found[1], found[2]) from cause_of(str(caught.args[0]))
        message = f"The server at {url} cannot be reached ({text}). Check that it is running, and connect again."
        raise TranseptError("UNAVAILABLE", message) from None


@contextmanager
def conversion_errors(what: str) -> Iterator[None]:
    """Raises a value that pyarrow, NumPy or pandas refuses as a TranseptError that says what it was for."""
    try:
        yield
    except CONVERSION_ERRORS as caught:
        raise invalid(f"{what} cannot be converted: {caught}") from caught
