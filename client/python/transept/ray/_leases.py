"""How long a script keeps a Ray worker while it has more tasks for it.

By default it hands each one back twice a second, and asks anew. Raylets hear of each other's free cores only ten times
a second, so the core then idles for up to 100 ms, while they pass the request around as fast as they can.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_VARIABLE = "RAY_worker_lease_timeout_milliseconds"
_MILLISECONDS = 10_000


@contextmanager
def long_leases() -> Iterator[None]:
    """Around `ray.init`, which takes a script's own settings only from the environment."""
    is_chosen = _VARIABLE in os.environ
    os.environ.setdefault(_VARIABLE, str(_MILLISECONDS))
    try:
        yield
    finally:
        if not is_chosen:
            del os.environ[_VARIABLE]
