"""The client's own time values, which keep nanoseconds, and how to get them from Python's, NumPy's and pandas'."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
import pyarrow as pa

from transept._core.errors import invalid
from transept._core.functions.host import apart_from_tables
from transept._core.session import default_session

EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
SECOND = 10**9
DAY = 86_400 * SECOND


@lru_cache(maxsize=4096)
def _parsed(function: str, text: str) -> pa.Array:
    """Only the server reads the text of a time, so that it means here what it means in a query string."""
    scope = {"variables": [{"name": "text", "value": {"string": text}}]}
    steps = [{"emptyTable": {"size": 1}}, {"select": {"formulas": [f"Time = {function}(text)"]}, "scope": scope}]
    with apart_from_tables():
        return default_session().read({"steps": steps}).read_all().column(0).combine_chunks()


def _nanos(value: dt.timedelta | np.timedelta64 | np.datetime64) -> int:
    if isinstance(value, dt.timedelta):
        whole = (value.days * 86_400 + value.seconds) * SECOND + value.microseconds * 1000
        return whole + int(getattr(value, "nanoseconds", 0))
    exact = value.astype(f"{value.dtype.char}8[ns]")
    if np.can_cast(value.dtype, exact.dtype) and exact.astype(value.dtype) != value:
        raise invalid(f"{value!r} does not fit in 64 bits of nanoseconds. Times reach from 1678 to 2261.")
    return int(exact.astype(np.int64))


def _fraction(nanos: int) -> str:
    digits = f"{nanos % SECOND:09}"
    return f".{digits.removesuffix('000').removesuffix('000')}" if nanos % SECOND else ""


def is_missing_time(value: object) -> bool:
    """None, or NumPy's or pandas' NaT."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    return value is None or type(value).__name__ in ("NaTType", "NAType")


class TimeValue:
    """A value that works as a cell, and as a variable in a query string."""

    arrow_type: ClassVar[pa.DataType]
    _parser: ClassVar[str]

    @classmethod
    def of(cls, value: object) -> Self | None:
        if isinstance(value, cls):
            return value
        if is_missing_time(value):
            return None
        if isinstance(value, str):
            return cls._parse(value)
        converted = cls._convert(
            int(value) if isinstance(value, np.signedinteger) and value.dtype.kind == "i" else value
        )
        if converted is None or isinstance(value, bool):
            raise invalid(f"{value!r} cannot be a {cls.__name__}. Give its text, or a value of the datetime module.")
        return converted

    @classmethod
    def _parse(cls, text: str) -> Self:
        value = times_from_arrow(_parsed(cls._parser, text))[0]
        return cls.of(value)  # type: ignore[return-value]

    @classmethod
    def _convert(cls, value: Any) -> Self | None:
        raise NotImplementedError

    @property
    def stored(self) -> object:
        """The value as pyarrow takes it."""
        return next(iter(vars(self).values()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"


@dataclass(frozen=True, order=True, repr=False)
class Instant(TimeValue):
    nanos: int
    arrow_type = pa.timestamp("ns", "UTC")
    _parser = "parseInstant"

    @classmethod
    def _convert(cls, value: Any) -> Self | None:
        if isinstance(value, ZonedDateTime):
            return cls(value.nanos)
        if isinstance(value, np.datetime64):
            return cls(_nanos(value))
        if isinstance(value, dt.datetime):
            # Without a zone, pandas' time is UTC and Python's is local, as their own `timestamp` methods have it.
            is_pandas = hasattr(value, "nanosecond")
            return cls(_nanos(value.to_datetime64() if is_pandas else value.astimezone(dt.UTC) - EPOCH))  # type: ignore[attr-defined]
        return cls(value) if isinstance(value, int) else None

    def __str__(self) -> str:
        return f"{np.datetime64(self.nanos // SECOND, 's')}{_fraction(self.nanos)}Z"


@dataclass(frozen=True, order=True, repr=False)
class TimeZone(TimeValue):
    name: str
    arrow_type = pa.string()

    @classmethod
    def _parse(cls, text: str) -> Self:
        return cls(_parsed("parseTimeZone", text)[0].as_py())

    @classmethod
    def _convert(cls, value: Any) -> Self | None:
        if isinstance(value, ZonedDateTime):
            return cls(value.zone)
        zone = value.tzinfo if isinstance(value, dt.datetime) else value
        return cls(pa.timestamp("ns", zone).tz) if isinstance(zone, dt.tzinfo) else None

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True, order=True, repr=False)
class ZonedDateTime(TimeValue):
    nanos: int
    zone: str
    arrow_type = Instant.arrow_type
    _parser = "parseZonedDateTime"

    @classmethod
    def _convert(cls, value: Any) -> Self | None:
        instant, zone = Instant._convert(value), TimeZone._convert(value)
        return cls(instant.nanos, zone.name if zone else "UTC") if instant else None

    def to_datetime(self) -> dt.datetime:
        moment: dt.datetime = pa.scalar(self.nanos // 1000, pa.timestamp("us", self.zone)).as_py()
        return moment

    def __str__(self) -> str:
        text = self.to_datetime().isoformat(timespec="seconds")
        return f"{text[:19]}{_fraction(self.nanos)}{text[19:]}[{self.zone}]"


@dataclass(frozen=True, order=True, repr=False)
class LocalDate(TimeValue):
    days: int
    arrow_type = pa.date32()
    _parser = "parseLocalDate"

    @classmethod
    def _convert(cls, value: Any) -> Self | None:
        if isinstance(value, ZonedDateTime):
            value = value.to_datetime()
        if isinstance(value, np.datetime64):
            return cls(int(value.astype("M8[D]").astype(np.int64)))
        return cls(value.toordinal() - EPOCH.toordinal()) if isinstance(value, dt.date) else None

    def __str__(self) -> str:
        return str(np.datetime64(self.days, "D"))


@dataclass(frozen=True, order=True, repr=False)
class LocalTime(TimeValue):
    nanos: int
    arrow_type = pa.time64("ns")
    _parser = "parseLocalTime"

    @classmethod
    def _convert(cls, value: Any) -> Self | None:
        if isinstance(value, np.datetime64):
            return cls(_nanos(value) % DAY)
        rest = getattr(value, "nanosecond", 0)
        if isinstance(value, ZonedDateTime):
            value, rest = value.to_datetime(), value.nanos % 1000
        if isinstance(value, dt.time | dt.datetime):
            seconds = value.hour * 3600 + value.minute * 60 + value.second
            return cls(seconds * SECOND + value.microsecond * 1000 + rest)
        return cls(value) if isinstance(value, int) and 0 <= value < DAY else None

    def __str__(self) -> str:
        return str(Instant(self.nanos))[11:-1]


@dataclass(frozen=True, order=True, repr=False)
class Duration(TimeValue):
    nanos: int
    arrow_type = pa.duration("ns")
    _parser = "parseDuration"

    @classmethod
    def _convert(cls, value: Any) -> Self | None:
        if isinstance(value, dt.timedelta | np.timedelta64):
            return cls(_nanos(value))
        return cls(value) if isinstance(value, int) else None

    def __str__(self) -> str:
        sign, size = "-" * (self.nanos < 0), abs(self.nanos)
        minutes, rest = divmod(size, 60 * SECOND)
        larger = "".join(f"{sign}{count}{unit}" for count, unit in zip(divmod(minutes, 60), "HM", strict=True) if count)
        seconds = f"{sign}{rest // SECOND}{_fraction(rest).rstrip('0')}S" if rest or not larger else ""
        return f"PT{larger}{seconds}"


@dataclass(frozen=True, repr=False)
class Period(TimeValue):
    months: int
    days: int
    arrow_type = pa.month_day_nano_interval()
    _parser = "parsePeriod"

    @classmethod
    def _convert(cls, value: Any) -> Self | None:
        if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in ("Y", "M"):
            return cls(int(value.astype("m8[M]").astype(np.int64)), 0)
        is_days = isinstance(value, dt.timedelta | np.timedelta64) and _nanos(value) % DAY == 0
        return cls(0, _nanos(value) // DAY) if is_days else None

    @property
    def stored(self) -> object:
        return pa.MonthDayNano([self.months, self.days, 0])

    def __str__(self) -> str:
        years = int(self.months / 12)
        counts = zip((years, self.months - 12 * years, self.days), "YMD", strict=True)
        return "P" + ("".join(f"{count}{unit}" for count, unit in counts if count) or "0D")


def time_class(kind: pa.DataType) -> type[TimeValue] | None:
    """The class of a column's values, if they are times. A timestamp without a zone is read as UTC."""
    if pa.types.is_timestamp(kind):
        return Instant if kind.tz in (None, "UTC") else ZonedDateTime
    tests: dict[type[TimeValue], bool] = {
        LocalDate: pa.types.is_date(kind),
        LocalTime: pa.types.is_time(kind),
        Duration: pa.types.is_duration(kind),
        Period: kind == Period.arrow_type,
    }
    return next((each for each, passes in tests.items() if passes), None)


def times_from_arrow(array: pa.Array) -> list[Any]:
    kind: Any = time_class(array.type)
    if kind is Period:
        # An interval that has a part smaller than a day is no Period, and stays as pyarrow gives it.
        return [Period(*each[:2]) if each and not each.nanoseconds else each for each in array.to_pylist()]
    numbers = array.cast(kind.arrow_type).view(pa.int32() if kind is LocalDate else pa.int64()).to_pylist()
    zone = [array.type.tz] if kind is ZonedDateTime else []
    return [None if number is None else kind(number, *zone) for number in numbers]
