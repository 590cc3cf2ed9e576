"""Time values, which work as cells and as variables in query strings.

Each `to_j_…` function takes text in the form of a query string's literal, a value of datetime, NumPy or pandas,
nanoseconds where that makes sense, or None. The others take what those give.
"""

import datetime
import time
from typing import Any, Literal

import numpy as np

from transept._core import missing, times
from transept._core.errors import invalid

missing.declare(globals())

_RESOLUTIONS = {"ns": 1, "ms": 10**6}


def to_j_instant(dt: object) -> times.Instant | None:
    """A `datetime` without a zone is local time, and a NumPy or pandas value without one is UTC."""
    return times.Instant.of(dt)


def to_j_zdt(dt: object) -> times.ZonedDateTime | None:
    return times.ZonedDateTime.of(dt)


def to_j_local_date(dt: object) -> times.LocalDate | None:
    return times.LocalDate.of(dt)


def to_j_local_time(dt: object) -> times.LocalTime | None:
    return times.LocalTime.of(dt)


def to_j_duration(dt: object) -> times.Duration | None:
    return times.Duration.of(dt)


def to_j_period(dt: object) -> times.Period | None:
    return times.Period.of(dt)


def to_j_time_zone(tz: object) -> times.TimeZone | None:
    return times.TimeZone.of(tz)


def dh_now(system: bool = False, resolution: Literal["ns", "ms"] = "ns") -> times.Instant:
    """The present. There is no simulated clock, so it is the system's whatever `system` says."""
    if resolution not in _RESOLUTIONS:
        raise invalid(f"{resolution!r} is not a resolution. Choose 'ns' or 'ms'.")
    now = time.time_ns()
    return times.Instant(now - now % _RESOLUTIONS[resolution])


def dh_time_zone() -> times.TimeZone:
    """The zone of a query string that names none."""
    return times.TimeZone("UTC")


def dh_today(tz: object = None) -> str:
    """Today's date in a zone, as text."""
    zone = times.TimeZone.of(tz) or dh_time_zone()
    return times.ZonedDateTime(time.time_ns(), zone.name).to_datetime().date().isoformat()


def to_date(dt: object) -> datetime.date | None:
    date = times.LocalDate.of(dt)
    return times.EPOCH.date() + datetime.timedelta(date.days) if date else None


def to_time(dt: object) -> datetime.time | None:
    clock = times.LocalTime.of(dt)
    return (times.EPOCH + datetime.timedelta(microseconds=clock.nanos // 1000)).time() if clock else None


def to_datetime(dt: object) -> datetime.datetime | None:
    """Local time without a zone, which `to_j_instant` reads back as the same instant, to the microsecond."""
    instant = times.Instant.of(dt)
    if instant is None:
        return None
    seconds, nanos = divmod(instant.nanos, times.SECOND)
    return datetime.datetime.fromtimestamp(seconds).replace(microsecond=nanos // 1000)


def to_pd_timestamp(dt: object) -> Any:
    """UTC, without a zone."""
    import pandas as pd

    instant = times.Instant.of(dt)
    return pd.Timestamp(instant.nanos) if instant else None


def to_np_datetime64(dt: object) -> np.datetime64 | None:
    instant = times.Instant.of(dt)
    return np.datetime64(instant.nanos, "ns") if instant else None


def _length(dt: object) -> times.Duration | None:
    if not isinstance(dt, times.Period):
        return times.Duration.of(dt)
    if dt.months != 0:
        raise invalid(f"The period {dt} has months, which differ in length. Give one of days or weeks.")
    return times.Duration(dt.days * times.DAY)


def to_timedelta(dt: object) -> datetime.timedelta | None:
    length = _length(dt)
    return datetime.timedelta(microseconds=length.nanos // 1000) if length else None


def to_pd_timedelta(dt: object) -> Any:
    import pandas as pd

    length = _length(dt)
    return pd.Timedelta(length.nanos) if length else None


def to_np_timedelta64(dt: object) -> np.timedelta64 | None:
    if isinstance(dt, times.Period) and 0 in (dt.months, dt.days):
        return np.timedelta64(dt.months, "M") if dt.months else np.timedelta64(dt.days, "D")
    length = _length(dt)
    return np.timedelta64(length.nanos, "ns") if length else None
