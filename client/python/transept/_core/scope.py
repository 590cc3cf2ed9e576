"""The caller's variables, as a step's query strings see them."""

import random
import re
import sys
import time
from collections import ChainMap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from transept import constants
from transept._core.cells import value_message
from transept._core.errors import TranseptError
from transept._core.session import Message

_WORD = re.compile(r"[^\W\d]\w*")
# A script's own `random.seed` must not make two steps draw the same numbers.
_seeds = random.SystemRandom()


def _caller_variables() -> Mapping[str, Any]:
    """The locals and then the globals of the nearest function outside this package."""
    frame = sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "transept":
        frame = frame.f_back
    return ChainMap(frame.f_locals, frame.f_globals)


def scope_message(query_strings: Sequence[str]) -> Message:
    """Fixes a step's variables, random numbers and time, so that it gives the same at each fetch."""
    visible = _caller_variables()
    variables = []
    for name in {word for text in query_strings for word in _WORD.findall(text) if word in visible}:
        value = visible[name]
        # The server has its own constants, each of its proper type.
        if vars(constants).get(name, constants) is not value:
            with suppress(TranseptError):
                variables.append({"name": name, "value": value_message(value)})
    return {"variables": variables, "seed": _seeds.getrandbits(32), "now": str(time.time_ns())}
